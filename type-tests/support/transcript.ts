// The order of a union's members, and so where a long type is cut short, changes with unrelated code. A snapshot
// leaves out what a reader skips anyway, the facts among a type's arguments, and puts the rest in order.

const CARRIES_FACTS =
  /\b(Select|OuterJoin|SetOperation|Statement|Returning|InsertOf|Insert|Upsert|Update|Delete|Predicate|\w+Expr|Aggregate)<.*?(?='(?: is not| but| and|\.$|, gave))/gm;
const LITERALS = /"[^"]*"(?: \| "[^"]*")+/g;

function steady(message: string) {
  return message
    .replace(CARRIES_FACTS, "$1<…>")
    .replace(/Expression<(\w+), "[^>]*"/g, "Expression<$1, …")
    .replace(LITERALS, (union) => union.split(" | ").sort().join(" | "));
}

/** Each line that does not compile, with what the compiler says about it. */
export function transcript(lines: string[], errors: { line: number; message: string }[]) {
  return errors.map(({ line, message }) => `> ${lines[line - 1].trim()}\n${steady(message)}\n`).join("\n");
}
