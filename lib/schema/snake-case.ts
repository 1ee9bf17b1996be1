/** `userId` is `user_id`, `rawHTMLBody` is `raw_html_body`, and `line2` stays. Names in databases rest on this, so it must never change. */
export function snakeCase(key: string): string {
  return key.replace(/(?<=[\p{Ll}\p{Nd}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, "_").toLowerCase();
}
