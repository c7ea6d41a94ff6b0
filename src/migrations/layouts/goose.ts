/** goose: `<number>_*.sql` by number, each in a transaction unless it opts out, on one connection. */
import { type Layout, placeIn, type Placeholders, readScript, type Substitute, valueOf } from "../plan.ts"
import { belongsToTool, byNumber, inCode, leftOver, pathsMatching, upParts } from "./numbered.ts"

const fileName = /^\d+_.*\.sql$/

const annotation = (words: string, flags = ""): RegExp =>
  new RegExp(String.raw`^--[ \t]*\+goose[ \t]+${words}[ \t]*$`, `im${flags}`)

const substituting = new RegExp(
  `${annotation("envsub on").source}[^]*?(?:${annotation("envsub off").source}|(?![^]))`,
  "gim"
)

/** `$NAME`, `${NAME}`, `${NAME:-default}` or `${NAME?message}`. `$$` and `\$` are a dollar. */
const variable = /[$\\]\$|\$([A-Za-z]\w*)|\$\{(\w+)(?::?-([^}]*)|\?[^}]*)?\}/g

/** goose takes these from the environment, where the placeholders stand in for it. */
const substituteWith =
  (placeholders: Placeholders): Substitute =>
  (script, { unset }) =>
    script.text.replace(substituting, (part, start: number) =>
      part.replace(variable, (_, bare?: string, braced?: string, fallback?: string, offset = 0) => {
        const name = bare ?? braced
        if (name === undefined) return "$"
        return valueOf(placeholders, name) ?? fallback ?? unset(name, placeIn(script, start + offset))
      })
    )

export const goose: Layout = {
  name: "goose",
  locate: (path) => (belongsToTool(path, fileName, annotation("up")) ? path : undefined),
  read: ([folder], placeholders) => {
    const paths = byNumber(pathsMatching(folder, fileName))
    const programs = pathsMatching(folder, /^\d+_.*(?<!_test)\.go$/)
    return {
      migrations: paths.map((path) => {
        const whole = readScript(path)
        const { text } = upParts(whole, annotation("up"), annotation("down"))
        return {
          scripts: [{ path, text: text.replace(annotation("statementend", "g"), ";") }],
          transaction: !annotation("no transaction").test(whole.text),
          sameConnection: true
        }
      }),
      substitute: substituteWith(placeholders),
      skipped: [...leftOver(folder, paths, "goose"), ...inCode(programs)],
      unseen: programs.length > 0 ? "a migration in Go" : undefined
    }
  }
}
