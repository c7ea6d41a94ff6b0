/** `simpycity init`: finds a project's SQL, and writes a configuration with the best settings for it. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { configName } from "../generator/config/name.ts"
import type { Config } from "../generator/config/schema.ts"
import { orFailure } from "../generator/failure.ts"
import { describe } from "../generator/generate.ts"
import { isFreeForOutput } from "../generator/output.ts"
import { readQueries } from "../generator/queries/files.ts"
import { refuse } from "../internal/core/refusal.ts"
import { type Candidate, describeLayout, findLayouts } from "../migrations/find.ts"
import { readMigrations } from "../migrations/migrations.ts"
import { load, type Opened } from "./database.ts"
import { ownPrefixes, schemasWithViews } from "./survey.ts"
import { complain, describeFailure, say } from "./terminal.ts"

const queryFolders = ["src/queries", "src/db/queries", "queries", "db/queries", "sql/queries", "src/sql"]

const portable = (path: string): string => Path.relative(".", path).replaceAll(Path.sep, "/") || "."

const shellWord = (word: string): string => (/^[\w./@-]+$/.test(word) ? word : JSON.stringify(word))

/** None is right for one who names schemas and has no files: they have a server. */
const chooseLayout = (from: ReadonlyArray<string>, hasSchemas: boolean): Candidate | undefined => {
  const found = from.length > 0 ? [describeLayout([...from], ".")] : findLayouts(".")
  if (found.length === 0 && !hasSchemas) {
    refuse(
      "found no migrations, and no .sql file that creates anything. Name them with --from, or give only --schema to generate from a server"
    )
  }
  if (found.length <= 1) return found[0]
  const choices = found.map(
    ({ from, name }) => `${from.map((path) => `--from ${shellWord(path)}`).join(" ")} (${name})`
  )
  return refuse(`found ${found.length} sets of migrations. Choose one: ${choices.join(", or ")}`)
}

/** A package manager may have put the package in a folder above. */
const schemaPath = (folder = "."): string => {
  const path = "node_modules/simpycity/config.schema.json"
  if (Fs.existsSync(Path.join(folder, path))) return `${folder}/${path}`
  const parent = folder === "." ? ".." : `${folder}/..`
  return Path.resolve(parent) === Path.resolve(folder) ? `./${path}` : schemaPath(parent)
}

/** What goes wrong here is for `generate` to stop at. `init` says so, and does without. */
const orWarn = <A, E, R>(effect: Effect.Effect<A, E, R>, outcome: string): Effect.Effect<A | undefined, never, R> =>
  Effect.catch(effect, (error) => Effect.as(complain(`warning: ${outcome}: ${describeFailure(error)}`), undefined))

/** A folder of that name may hold another tool's SQL, so it counts only if `generate` could take it. */
const findQueries = (from: ReadonlyArray<string>, opened: Opened | undefined): Effect.Effect<ReadonlyArray<string>> =>
  Effect.filter(
    queryFolders.filter((folder) => Fs.existsSync(folder) && !from.some((path) => `${path}/`.startsWith(`${folder}/`))),
    (folder) =>
      orFailure(() => readQueries([folder])).pipe(
        Effect.tap((sources) => (opened ? Effect.provide(describe(sources), opened.services) : Effect.void)),
        (reading) => orWarn(reading, `${folder} is left out of "queries"`),
        Effect.map((sources) => sources !== undefined && sources.length > 0)
      )
  )

/** A key to a line. */
const format = (config: Config): string => {
  const inline = (value: unknown): string =>
    JSON.stringify(value, undefined, 1)
      .replace(/(?<=\[)\n *|\n *(?=\])/g, "")
      .replace(/\n */g, " ")
  const lines = Object.entries(config).map(([key, value]) => `  "${key}": ${inline(value)}`)
  return `{\n${lines.join(",\n")}\n}\n`
}

interface Flags {
  readonly from: ReadonlyArray<string>
  readonly out: Option.Option<string>
  readonly schema: ReadonlyArray<string>
}

export const init = Effect.fnUntraced(function* (given: Flags) {
  const layout = yield* orFailure(() => {
    if (Fs.lstatSync(configName, { throwIfNoEntry: false }))
      refuse(`${configName} is there already, and is left as it is`)
    return chooseLayout(given.from, given.schema.length > 0)
  })
  const { from = [], placeholders = {} } = layout ?? {}
  yield* say(
    layout ? `layout: ${layout.name}, in ${from.join(", ")}` : "layout: none, so generate will connect to a server"
  )
  const loading = Effect.flatMap(readMigrations({ from, placeholders }), (migrations) =>
    load(migrations, { schemas: [] })
  )
  const opened = layout && (yield* orWarn(loading, "the migrations do not load yet"))
  const withViews = opened && (yield* schemasWithViews(opened))
  const choices = [given.schema, opened?.report.schemas, withViews, layout?.schemas]
  const schemas = choices.find((found) => found?.length) ?? ["public"]
  const prefixes = opened ? yield* ownPrefixes(opened, schemas) : []
  const queries = yield* findQueries(from, opened)
  const out = portable(Option.getOrElse(given.out, () => (isFreeForOutput("src/db") ? "src/db" : "src/db/generated")))
  const config: Config = {
    $schema: schemaPath(),
    ...(layout && { from }),
    out,
    schemas,
    infer: { errors: true, nulls: true },
    stripPrefixes: ["p_", "in_", "_", ...prefixes],
    relations: "views",
    types: { json: "JsonOf", jsonb: "JsonOf", vector: "Array", halfvec: "Array", hstore: "Record", refcursor: "Array" },
    ...(queries.length > 0 && { queries }),
    ...(Object.keys(placeholders).length > 0 && { placeholders })
  }
  yield* orFailure(() => Fs.writeFileSync(configName, format(config), { flag: "wx" }))
  yield* say(`schemas: ${schemas.join(", ")}`)
  if (queries.length > 0) yield* say(`queries: ${queries.join(", ")}`)
  yield* say(`Wrote ${configName}. Now run simpycity generate, which writes ${out}.`)
}, Effect.scoped)
