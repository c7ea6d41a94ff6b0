/** Chooses how generated modules import one another. */
import * as Fs from "node:fs"
import * as Path from "node:path"

const allowsTs = (config: string, depth: number): boolean => {
  if (depth > 8 || !Fs.statSync(config, { throwIfNoEntry: false })?.isFile()) return false
  const text = Fs.readFileSync(config, "utf8").replace(/^\s*\/\/.*$/gm, "")
  if (/"(?:allowImportingTsExtensions|rewriteRelativeImportExtensions)"\s*:\s*true/.test(text)) return true
  const parent = /"extends"\s*:\s*"(\.[^"]*?)(?:\.json)?"/.exec(text)?.[1]
  return parent !== undefined && allowsTs(Path.resolve(config, "..", `${parent}.json`), depth + 1)
}

/** `js` where the nearest `tsconfig.json` would refuse an import of `.ts`, which is what Node itself needs. */
export const importExtensionFor = (directory: string): "ts" | "js" => {
  const config = Path.resolve(directory, "tsconfig.json")
  if (Fs.existsSync(config)) return allowsTs(config, 0) ? "ts" : "js"
  const parent = Path.resolve(directory, "..")
  return parent === Path.resolve(directory) ? "ts" : importExtensionFor(parent)
}
