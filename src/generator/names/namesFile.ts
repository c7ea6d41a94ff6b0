/** `names.json`: a format that users keep and edit, so every later release must read it. */
import * as Schema from "effect/Schema"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { compareText } from "../../internal/text/strings.ts"
import { checkJson, readJson } from "../config/jsonFile.ts"
import { isDeclarable } from "../emit/naming.ts"
import { isIdentifier, stringLiteral } from "../emit/syntax.ts"
import { type NameTable, sections, tableOf } from "./assign.ts"

const format = 1

const Entries = Schema.optionalKey(Schema.Record(Schema.String, Schema.String))

const NamesFile = Schema.Struct({
  format: Schema.Literal(format),
  routines: Entries,
  relations: Entries,
  queries: Entries,
  rows: Entries,
  types: Entries,
  inputs: Entries,
  errors: Entries
})

export const namesPath = (out: string): string => Path.join(out, "names.json")

/** No names, if there is no file yet. */
export const readNames = (path: string): NameTable => {
  if (!Fs.existsSync(path)) return tableOf(() => [])
  const json = readJson(path)
  const found = (json as { readonly format?: unknown } | null)?.format
  if (found === undefined) {
    refuse(`${path} has no "format": ${format}, so it is not simpycity's. Move it, or choose another out`)
  }
  if (typeof found === "number" && found > format) refuse(`${path} has format ${found}, which needs a newer simpycity`)
  const file = checkJson(path, NamesFile, json)
  const table = tableOf((section) => Object.entries(file[section] ?? {}))
  for (const [key, name] of sections.flatMap((section) => [...table[section]])) {
    if (isDeclarable(name)) continue
    const problem = isIdentifier(name) ? "is reserved in generated code" : "is not a TypeScript name"
    refuse(`${path}: ${JSON.stringify(name)}, the name of ${key}, ${problem}. Choose another`)
  }
  return table
}

/** An entry to a line, in the order of the keys, so that two branches merge. */
export const formatNames = (table: NameTable): string => {
  const blocks = sections.flatMap((section) => {
    const lines = [...table[section]]
      .toSorted(([a], [b]) => compareText(a, b))
      .map(([key, name]) => `    ${stringLiteral(key)}: ${stringLiteral(name)}`)
    return lines.length === 0 ? [] : [`  "${section}": {\n${lines.join(",\n")}\n  }`]
  })
  return `{\n${[`  "format": ${format}`, ...blocks].join(",\n")}\n}\n`
}
