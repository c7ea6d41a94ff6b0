/** The generator in two steps: one reads a database, and the other, which is pure, makes modules of what was read. */
import * as Effect from "effect/Effect"
import * as Database from "../Database.ts"
import { queryJson } from "../internal/catalog/scalarQuery.ts"
import { loadTypes } from "../internal/catalog/loadTypes.ts"
import { scalarQueryOnClient, connectionOnClient, type Services } from "../internal/connection/layers.ts"
import type { Failure } from "../internal/core/failure.ts"
import { formatList } from "../internal/text/literals.ts"
import { compareText } from "../internal/text/strings.ts"
import { type ClientOptions, describeClient, type Findings } from "./client/client.ts"
import { oidsInside } from "./client/contents.ts"
import { inferredOf, queriesModule } from "./client/queries.ts"
import { emitModules, type EmitOptions, type Module } from "./emit/modules.ts"
import type { GeneratorError } from "./failure.ts"
import type { Inference } from "./inference/errors.ts"
import { inferNulls, type Nulls, type Proof } from "./inference/nulls/index.ts"
import { assignNames, type NameTable, type StoredNames } from "./names/assign.ts"
import { describeQueries, needsWriting, type Query } from "./queries/describe.ts"
import type { QuerySource } from "./queries/files.ts"
import { type Filters, select, type Selection, whyNothing } from "./selection.ts"
import { takeSnapshot } from "./snapshot.ts"

export type Options = Filters & ClientOptions & EmitOptions

export interface Generated {
  readonly modules: ReadonlyArray<Module>
  readonly names: NameTable
  readonly skipped: Selection["skipped"]
  /** Why each module that has no callables has none. */
  readonly empty: ReadonlyArray<string>
  readonly warnings: ReadonlyArray<string>
  readonly failures: Inference["count"]
}

const enumsSql = `
select json_agg(t.oid::int8) from pg_type t join pg_namespace n on n.oid = t.typnamespace
where t.typtype = 'e' and n.nspname = any($1::name[])
  and not exists (select from pg_depend where classid = 'pg_type'::regclass and objid = t.oid and deptype = 'e')`

/** Under the connection's own `search_path`, which is what the queries will run under. */
export const describe = (
  sources: ReadonlyArray<QuerySource>
): Effect.Effect<ReadonlyArray<Query>, GeneratorError | Failure, Services> =>
  Effect.flatMap(connectionOnClient, (connection) => describeQueries(connection, sources)).pipe(
    Database.transaction({ readOnly: !sources.some(needsWriting) })
  )

const proofsOf = (
  { chosen, relations }: Selection,
  queries: ReadonlyArray<Query>,
  nulls: Nulls
): ReadonlyArray<Proof> => [
  ...chosen.map(({ routine }) => nulls.ofRoutine(routine.oid).result([])),
  ...relations.map(({ oid }) => nulls.ofRelation(oid)),
  ...queries.map((query) => inferredOf(query, nulls).result([]))
]

const readCatalog = Effect.fnUntraced(
  function* (
    options: Options,
    queries: ReadonlyArray<Query> | undefined
  ): Effect.fn.Return<Findings, GeneratorError | Failure, Services> {
    const queryScalar = yield* scalarQueryOnClient
    const snapshot = yield* takeSnapshot(queryScalar, options.schemas)
    const selection = select(snapshot, options)
    const enums = options.configured
      ? yield* queryJson<number, Failure>(queryScalar, enumsSql, [formatList(options.schemas)])
      : []
    const typed = (queries ?? []).flatMap(({ columns = [], parameters }) => [...parameters, ...columns])
    const nulls = options.infer.nulls ? inferNulls(snapshot) : undefined
    const oids = [
      ...enums,
      ...selection.relations.map(({ rowType }) => rowType),
      ...typed.map(({ type }) => type),
      ...(nulls ? proofsOf(selection, queries ?? [], nulls).flatMap(oidsInside) : [])
    ]
    return { snapshot, selection, queries, enums, nulls, typeOf: yield* loadTypes(queryScalar, oids, true) }
  },
  // With this `search_path`, the server qualifies every name.
  Database.transaction({
    isolation: "repeatable read",
    readOnly: true,
    settings: { search_path: "pg_catalog", jit: false }
  })
)

/** The catalog as it is at one moment, and the types of the queries. */
export const inspect = Effect.fnUntraced(function* (
  options: Options,
  sources: ReadonlyArray<QuerySource> | undefined
): Effect.fn.Return<Findings, GeneratorError | Failure, Services> {
  return yield* readCatalog(options, sources && (yield* describe(sources)))
})

/** Throws a `Refusal` at a query or a stored name that it cannot take. */
export const generate = (findings: Findings, options: Options, stored: StoredNames | undefined): Generated => {
  const { selection, snapshot } = findings
  const warnings = new Set(selection.warnings)
  const client = describeClient(findings, options, (warning) => warnings.add(warning))
  const names = assignNames(client.exports, stored)
  for (const item of client.exports) {
    const [given, name] = [item.given, names.nameOf(item)]
    if (!given || given === name) continue
    if (stored?.table[item.section].has(item.key))
      warnings.add(`${item.key} has @name ${given}, but ${stored.path} has ${name}`)
    else if (item.section !== "types") warnings.add(`@name ${given} is taken or not valid, so it is ${name}`)
  }
  const filled = new Set(client.callables.map(({ name }) => name.module))
  const empty = client.modules
    .filter((module) => !filled.has(module))
    .map((module) =>
      module === queriesModule
        ? 'no queries: the folders of "queries" have no .sql file with a statement'
        : `no callables for ${module}: ${whyNothing(snapshot, module, options)}`
    )
  return {
    modules: emitModules(client, names, options),
    names: names.table,
    skipped: selection.skipped,
    empty,
    warnings: [...warnings].toSorted(compareText),
    failures: client.inference.count
  }
}
