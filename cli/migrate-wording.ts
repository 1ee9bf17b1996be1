import type { Wording } from "../lib/migrate/wording.ts";

function option(name: string, value?: string): string {
  return `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}${value === undefined ? "" : ` ${value}`}`;
}

export const onCommandLine: Wording = {
  option,
  command: (name, own, value) => `"aludel migrate ${name}${own === undefined ? "" : ` ${option(own, value)}`}"`,
  repair: (name, as) => `"aludel migrate repair ${name} --as ${as}"`,
  renames: (label, candidates) =>
    `${candidates.map((name) => `--rename ${label}=${name}`).join(" or ")}, or --drop ${label}`,
};
