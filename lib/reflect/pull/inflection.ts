// English plurals, for the last word of a camelCase name. A wrong guess costs only a less pretty name.

const IRREGULAR: [singular: string, plural: string][] = [
  ["person", "people"],
  ["child", "children"],
  ["woman", "women"],
  ["man", "men"],
  ["movie", "movies"],
  ["cookie", "cookies"],
  ["cache", "caches"],
  ["menu", "menus"],
  ["sku", "skus"],
  ["analysis", "analyses"],
  ["quiz", "quizzes"],
  ["shelf", "shelves"],
  ...["staff", "data", "metadata", "media", "news", "series", "species", "equipment", "information", "feedback"].map(
    (word): [string, string] => [word, word],
  ),
];

function inflect(name: string, to: 0 | 1, regular: (word: string) => string): string {
  return name.replace(/[A-Z]?[a-z]+$/, (word) => {
    const irregular = IRREGULAR.find((forms) => forms.includes(word.toLowerCase()))?.[to];
    return irregular === undefined ? regular(word) : word[0]! + irregular.slice(1);
  });
}

export function singular(name: string): string {
  return inflect(name, 0, (word) => {
    if (/..ies$/.test(word)) return word.replace(/ies$/, "y");
    if (/(ss|sh|ch|x|[^aeo]us|lias)es$/.test(word)) return word.slice(0, -2);
    return /.s$/.test(word) && !/(ss|us|is|lias)$/.test(word) ? word.slice(0, -1) : word;
  });
}

export function plural(name: string): string {
  return inflect(singular(name), 1, (word) => {
    if (/[^aeiou]y$/.test(word)) return word.replace(/y$/, "ies");
    return /(s|sh|ch|x|z)$/.test(word) ? `${word}es` : `${word}s`;
  });
}
