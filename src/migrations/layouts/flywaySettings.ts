/** Finds Flyway's settings for a folder of migrations, in its own files, Spring Boot's, or those of Maven and Gradle. */
import * as Toml from "effect/encoding/Toml"
import * as Yaml from "effect/encoding/Yaml"
import * as Predicate from "effect/Predicate"
import * as Result from "effect/Result"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { attempt, Refusal, refuse } from "../../internal/core/refusal.ts"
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
  "application.yaml",
  "pom.xml",
  "build.gradle",
  "build.gradle.kts"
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

const captures = (text: string, pattern: RegExp): ReadonlyArray<RegExpExecArray> => [...text.matchAll(pattern)]

/** The properties named `flyway.*`, and the configuration of the plugin. */
const fromMaven = (xml: string): Entries => {
  const text = xml.replace(/<!--[^]*?-->/g, "")
  const leaves = (part: string, prefix: string): Entries =>
    captures(part, /<([\w.-]+)>([^<]*)<\/\1>/g).map(([, key, value]) => [prefix + key, value!.trim()])
  const inside = (tag: string, part: string): string => new RegExp(`<${tag}>([^]*?)</${tag}>`).exec(part)?.[1] ?? ""
  const plugin = inside("configuration", /flyway-maven-plugin[^]*?<\/plugin>/.exec(text)?.[0] ?? "")
  const schemas = leaves(inside("schemas", plugin), "").map(([, name]) => name)
  return [
    ...leaves(inside("properties", text), ""),
    ...leaves(plugin, "flyway."),
    ...leaves(inside("placeholders", plugin), "flyway.placeholders."),
    ...(schemas.length > 0 ? [["flyway.schemas", schemas.join()] as const] : [])
  ]
}

/** A build script is never run, so only the strings in its `flyway` block are found. */
const fromGradle = (text: string): Entries => {
  const block = /^flyway\s*\{[^]*?^\}/m.exec(text)?.[0] ?? ""
  const assignments = /^\s*(\w+)\s*=\s*(\[[^\]]*\]|(?:array|list|map|mutableMap)Of\([^)]*\)|["'].*)/gm
  return captures(block, assignments).flatMap(([, key, value]): Entries => {
    if (key !== "placeholders")
      return [
        [
          `flyway.${key}`,
          captures(value!, /["'](.*?)["']/g)
            .map(([, item]) => item)
            .join()
        ]
      ]
    const pairs = captures(value!, /([\w.-]+)["']?\s*(?::|to)\s*["'](.*?)["']/g)
    return pairs.map(([, name, item]) => [`flyway.placeholders.${name}`, item!])
  })
}

const entriesOf = (path: string): Entries => {
  if (path.endsWith(".toml")) return flatten(parseFile(path, Toml.parse))
  // An application's own file may well be in a legacy code page, and say nothing of Flyway.
  const text = attempt(() => readTextFile(path))
  if (text instanceof Refusal)
    return /flyway/i.test(Path.basename(path) + Fs.readFileSync(path, "latin1")) ? refuse(text.message) : []
  if (path.endsWith(".xml")) return fromMaven(text)
  if (/\.gradle(?:\.kts)?$/.test(path)) return fromGradle(text)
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
    if (key === undefined || /\$(?:\{.*\}|\w)/.test(value)) continue
    if (key.startsWith("placeholders.")) placeholders.set(key.slice("placeholders.".length), value)
    else values.set(key.replaceAll("-", ""), value)
  }
  return { files, values, placeholders }
}
