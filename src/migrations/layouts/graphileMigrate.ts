/** graphile-migrate: the SQL actions of a reset, the committed migrations on one connection, then the current one. */
import * as Json5 from "effect/encoding/Json5"
import * as Schema from "effect/Schema"
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { quoteLiteral } from "../../internal/text/identifiers.ts"
import { isFile, isFolder } from "../folders.ts"
import { type Layout, type Migration, placeIn, readScript, type Script, type Substitute } from "../plan.ts"
import type { Skipped } from "../report.ts"
import { readTextFile } from "../textFile.ts"
import { decodeFile } from "./configurationFile.ts"
import { byNumber, pathsMatching } from "./numbered.ts"

const Action = Schema.Union([
  Schema.String,
  Schema.Struct({ file: Schema.optional(Schema.String), shadow: Schema.optional(Schema.Boolean) })
])
const Actions = Schema.optional(Schema.Union([Schema.Array(Action), Action]))
const Values = Schema.optional(Schema.Record(Schema.String, Schema.Union([Schema.String, Schema.Number])))
const Gmrc = Schema.Struct({
  migrationsFolder: Schema.optional(Schema.String),
  placeholders: Values,
  pgSettings: Values,
  afterReset: Actions,
  beforeAllMigrations: Actions,
  afterAllMigrations: Actions,
  beforeCurrent: Actions,
  afterCurrent: Actions
})

const gmrcIn = (folder: string): string | undefined =>
  [".gmrc", ".gmrc.js", ".gmrc.cjs"].map((name) => Path.join(folder, name)).find((path) => isFile(path))

/** A configuration in JavaScript is never run, so only what it spells out is found. */
const scrape = (text: string): typeof Gmrc.Type => {
  const literal = (key: string): string | undefined =>
    new RegExp(String.raw`^[^/\n]*\b${key}["']?\s*:\s*\[?\s*(["'])(.*?)\1`, "m").exec(text)?.[2]
  const searchPath = literal("search_path")
  const placeholders = text.matchAll(/["'](:[A-Z][A-Z\d_]*)["']\s*:\s*(?:(["'])(.*?)\2)?/g)
  return {
    migrationsFolder: literal("migrationsFolder"),
    afterReset: literal("afterReset"),
    pgSettings: searchPath === undefined ? {} : { search_path: searchPath },
    placeholders: Object.fromEntries(Array.from(placeholders, ([, name, , value]) => [name, value ?? "!ENV"]))
  }
}

const readGmrc = (path: string | undefined): typeof Gmrc.Type =>
  path === undefined ? {} : path.endsWith("js") ? scrape(readTextFile(path)) : decodeFile(path, Json5.parse, Gmrc)

const holdsMigrations = (folder: string): boolean =>
  pathsMatching(Path.join(folder, "committed"), /^\d{6}(?:-.*)?\.sql$/).length > 0

const withIncludes = (script: Script, fixtures: string, including: ReadonlyArray<string> = []): Required<Script> => {
  const parts = script.text.split("\n").map((text, i) => {
    const name = /^--![ \t]*include[ \t]+(.*\.sql)[ \t]*$/.exec(text)?.[1]
    if (name === undefined) return { text, origins: [{ file: script.path, line: i + 1 }] }
    const path = Path.join(fixtures, name)
    if (!isFile(path)) refuse(`${script.path}:${i + 1}: there is no ${path} to include`)
    if (including.includes(path)) refuse(`${script.path}:${i + 1}: ${path} includes itself`)
    return withIncludes(readScript(path), fixtures, [...including, path])
  })
  const text = parts.map((part) => part.text).join("\n")
  return { path: script.path, text, origins: parts.flatMap(({ origins }) => origins) }
}

/** Placeholders are replaced everywhere, in strings too. `!ENV` asks for the environment, which is not consulted. */
const substituteWith =
  (values: ReadonlyMap<string, string>): Substitute =>
  (script, { database, unset, user }) =>
    script.text.replace(/:([A-Z][A-Z\d_]*)\b/g, (whole, name: string, offset: number) => {
      const value = values.get(name) ?? { DATABASE_NAME: database, DATABASE_OWNER: user }[name]
      if (value === "!ENV") return name
      return value ?? (name.startsWith("DATABASE_") ? unset(name, placeIn(script, offset)) : whole)
    })

export const graphileMigrate: Layout = {
  name: "graphile-migrate",
  locate: (path) => {
    if (isFile(path)) return Path.basename(path).startsWith(".gmrc") ? Path.dirname(path) : undefined
    if (gmrcIn(path) !== undefined) return path
    const owner = [Path.join(path, ".."), Path.join(path, "..", "..")].find((folder) => {
      const gmrc =
        isFile(path, "current.sql") || isFolder(path, "current") || holdsMigrations(path) ? gmrcIn(folder) : undefined
      return gmrc && Path.relative(Path.join(folder, readGmrc(gmrc).migrationsFolder ?? "migrations"), path) === ""
    })
    return owner ?? (holdsMigrations(path) ? path : undefined)
  },
  read: ([root], placeholders) => {
    const path = gmrcIn(root)
    const gmrc = readGmrc(path)
    const folder = path === undefined ? root : Path.join(root, gmrc.migrationsFolder ?? "migrations")
    const settings = Object.entries(gmrc.pgSettings ?? {}).map(
      ([name, value]) => `select set_config(${quoteLiteral(name)}, ${quoteLiteral(String(value))}, false)`
    )
    const migration = (files: ReadonlyArray<string>, sameConnection = false): Migration => {
      const scripts = files.map((file) => withIncludes(readScript(file), Path.join(folder, "fixtures")))
      const transaction = !scripts.some(({ text }) => /^--! ?no-transaction\b/m.test(text))
      return { scripts, transaction, sameConnection, preamble: sameConnection ? [] : settings }
    }
    const skipped: Array<Skipped> = []
    const actions = (hook: Extract<keyof typeof gmrc, `after${string}` | `before${string}`>): Array<Migration> =>
      [gmrc[hook] ?? []].flat().flatMap((action) => {
        const { file, shadow } = typeof action === "string" ? { file: action, shadow: false } : action
        if (shadow) return []
        // A leading ! asks for the superuser's connection.
        if (file !== undefined)
          return [{ ...migration([Path.join(folder, file.replace(/^!/, ""))]), transaction: false }]
        const configuration = readScript(path!)
        const offset = configuration.text.search(new RegExp(`^[ \\t"']*${hook}["']?\\s*:`, "m"))
        skipped.push({ ...placeIn(configuration, Math.max(offset, 0)), reason: "a command is never run" })
        return []
      })
    const numbered = (name: string): ReadonlyArray<string> =>
      byNumber(pathsMatching(Path.join(folder, name), /^\d+(?:-.*)?\.sql$/))
    const current = isFile(folder, "current.sql") ? [Path.join(folder, "current.sql")] : numbered("current")
    const values = [...Object.entries(gmrc.placeholders ?? {}), ...Object.entries(placeholders)]
    return {
      migrations: [
        ...actions("afterReset"),
        ...actions("beforeAllMigrations"),
        ...numbered("committed").map((file, i) => migration([file], i > 0)),
        ...actions("afterAllMigrations"),
        ...actions("beforeCurrent"),
        migration(current),
        ...actions("afterCurrent")
      ],
      substitute: substituteWith(new Map(values.map(([name, value]) => [name.replace(/^:/, ""), String(value)]))),
      skipped,
      configuration: path === undefined ? [] : [path]
    }
  }
}
