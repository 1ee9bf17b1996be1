import { isCode, tokenize, type ScriptSyntax, type Token } from "../../sql/script-syntax.ts";

/** The name that a token is, if it can be one. */
export function nameIn({ kind, text }: Token): string | undefined {
  if (kind === "word") return text;
  if (kind !== "quoted" || !/^["`[]/.test(text)) return undefined;
  const close = text.at(-1)!;
  return text.slice(1, -1).replaceAll(close + close, close);
}

/** Whether SQL may use a name. It goes by words alone, so it errs towards yes. */
export type Mentions = (sql: string | undefined, name: string) => boolean;

export function createMentions(syntax: ScriptSyntax): Mentions {
  const known = new Map<string, Set<string | undefined>>();
  return (sql = "", name) => {
    let names = known.get(sql);
    if (names === undefined) {
      names = new Set(
        tokenize(sql, syntax)
          .filter(isCode)
          .map((token) => nameIn(token)?.toLowerCase()),
      );
      known.set(sql, names);
    }
    return names.has(name.toLowerCase());
  };
}
