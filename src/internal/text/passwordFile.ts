/** Reads libpq's password file. */

/** The fields of a line with their escapes, so that `\*` is not taken for the wildcard. */
const fieldsOf = (line: string): Array<string> => {
  const fields = [""]
  for (let i = 0; i < line.length; i++) {
    if (line[i] === ":") fields.push("")
    else fields[fields.length - 1] += line[i] === "\\" ? line.slice(i, ++i + 1) : line[i]!
  }
  return fields
}

const unescape = (field: string): string => field.replace(/\\(.)/g, "$1")

/** The password on the first line of a `.pgpass` file that matches. */
export const findPassword = (
  content: string,
  wanted: readonly [host: string, port: string, database: string, user: string]
): string | undefined => {
  for (const line of content.replace(/^\ufeff/, "").split(/\r?\n/)) {
    const fields = fieldsOf(line)
    if (line.startsWith("#") || fields.length < 5) continue
    if (wanted.every((value, i) => fields[i] === "*" || unescape(fields[i]!) === value)) return unescape(fields[4]!)
  }
  return undefined
}
