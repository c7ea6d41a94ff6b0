/** Finds Flyway's settings for a folder of migrations, in its own files or Spring Boot's. */
import * as Toml from "effect/encoding/Toml"
import * as Yaml from "effect/encoding/Yaml"
import * as Predicate from "effect/Predicate"
import * as Result from "effect/Result"
import * as Path from "node:path"
import { foldersAbove, isFile } from "../folders.ts"
import { readTextFile } from "../textFile.ts"
import { parseFile } from "./configurationFile.ts"

type Entries = ReadonlyArray<readonly [key: string, value: string]>

export interface FlywaySettings {
  readonly files: ReadonlyArray<string>
  /** By a name in lower case without hyphens, since Spring writes `default-schema` for `defaultSchema`. */
  readonly values: ReadonlyMap<string, string>
  /** By a name in lower case, as Flyway compares them. */
  readonly placeholders: ReadonlyMap<string, string>
}

const names = [
  "flyway.toml",
  "flyway.conf",
  "flyway.properties",
  "conf/flyway.toml",
  "conf/flyway.conf",
  "application.properties",
  "application.yml",
  "application.yaml"
]

const flatten = (value: unknown, key = ""): Entries =>
  Predicate.isObject(value)
    ? Object.entries(value).flatMap(([name, inner]) => flatten(inner, key === "" ? name : `${key}.${name}`))
    : [[key, String(value ?? "")]]

const properties = (text: string): Entries =>
  Array.from(
    text.replace(/\\\n[ \t]*/g, "").matchAll(/^[ \t]*([^\s#!=:]+)[ \t]*[=:](.*)$/gm),
    ([, key, value]) => [key!, value!.trim().replace(/\\(.)/g, "$1")] as const
  )

const entriesOf = (path: string): Entries => {
  if (path.endsWith(".toml")) return flatten(parseFile(path, Toml.parse))
  const text = readTextFile(path)
  if (!/\.ya?ml$/.test(path)) return properties(text)
  // Later documents are for other profiles. A build may fill in parts of the file, so it need not parse as it is.
  const first = text.split(/^---.*$/m).find((document) => /^\w/m.test(document)) ?? ""
  return flatten(Result.getOrElse(Yaml.parse(first.replace(/: +@.*@ *$/gm, ":")), () => ({})))
}

export const flywaySettings = (folder: string): FlywaySettings => {
  const files = foldersAbove(folder)
    .flatMap((above) => names.map((name) => Path.join(above, name)))
    .filter((path) => isFile(path))
  const values = new Map<string, string>()
  const placeholders = new Map<string, string>()
  for (const [fullKey, written] of files.toReversed().flatMap(entriesOf)) {
    const key = /^(?:(?:spring\.|quarkus\.)?flyway|environments\.default)\.(.*)/.exec(fullKey)?.[1]?.toLowerCase()
    // `${NAME:default}` asks for the environment, which is not consulted.
    const value = written.replace(/\$\{[\w.]+:-?([^}]*)\}/g, "$1")
    if (key === undefined || /\$\{.*\}/.test(value)) continue
    if (key.startsWith("placeholders.")) placeholders.set(key.slice("placeholders.".length), value)
    else values.set(key.replaceAll("-", ""), value)
  }
  return { files, values, placeholders }
}
