/** Reads `simpycity.config.json`. */
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { checkJson, readJson } from "./jsonFile.ts"
import { Config } from "./schema.ts"

/** The file's keys, with each path made relative to the current folder. */
export const readConfig = (file: string): Config => {
  const config = checkJson(file, Config, readJson(file))
  const resolve = (key: string, path: string): string => {
    if (path === "") refuse(`${file}: "${key}" has an empty path. The file's own folder is "."`)
    // In JSON, the `\t` of `db\tables` is a tab.
    if (/\p{Cc}/u.test(path)) refuse(`${file}: "${key}" has ${JSON.stringify(path)}. Write / between folders`)
    const portable = path.replaceAll("\\", "/")
    return Path.isAbsolute(portable) ? portable : Path.join(Path.dirname(file), portable)
  }
  const { from, out, queries, schemas, stripPrefixes } = config
  if (schemas?.length === 0) refuse(`${file}: "schemas" is empty. Name one, or leave the key out for public`)
  if (stripPrefixes?.includes("")) refuse(`${file}: "stripPrefixes" has an empty prefix`)
  return {
    ...config,
    ...(out !== undefined && { out: resolve("out", out) }),
    ...(from && { from: from.map((path) => resolve("from", path)) }),
    ...(queries && { queries: queries.map((path) => resolve("queries", path)) })
  }
}
