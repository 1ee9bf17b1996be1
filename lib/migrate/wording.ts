/** How a message tells its reader to go on: with a call and its options, or with a command and its flags. */
export interface Wording {
  option(name: string, value?: string): string;
  command(name: string, option?: string, value?: string): string;
  repair(name: string, as: "applied" | "pending"): string;
  /** The ways to say what became of a table or a column. */
  renames(label: string, candidates: readonly string[]): string;
}

const option = (name: string, value?: string): string => `{ ${name}: ${JSON.stringify(value ?? true)} }`;

export const inCode: Wording = {
  option,
  command: (name, own, value) => `${name}(${own === undefined ? "" : option(own, value)})`,
  repair: (name, as) => `repair("${name}", "${as}")`,
  renames(label, candidates) {
    const stated = (to: string | null): string => `renames: { ${JSON.stringify(label)}: ${JSON.stringify(to)} }`;
    return `${candidates.map(stated).join(" or ")}, or ${stated(null)} to drop it`;
  },
};
