/** The look-up of a `Raw`: which parameters need a cast, and what the statement's columns are. */
import * as Effect from "effect/Effect"
import { loadNamedTypes } from "../catalog/loadTypes.ts"
import type { Attribute } from "../catalog/types.ts"
import { fits } from "../codec/encoder.ts"
import { relatedTypeNames } from "../codec/natural.ts"
import type { Field } from "../codec/shape.ts"
import type { Failure } from "../core/failure.ts"
import { checked } from "../core/refusal.ts"
import { scalarQueryOn, columnsOf, type Connection } from "../driver/driver.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Plan, Target } from "../plan/plan.ts"
import { compileRaw, parseRaw, type RawStatement, wantsCast } from "../plan/raw.ts"
import { emptyForm, probe, type Probed } from "./statementProbe.ts"

/** The server's complaints about a parameter whose type it cannot tell. */
const undecided = new Set(["42725", "42P18", "42P08", "42804", "42883"])

/** Asked for in advance where the server may not tell a statement's columns, which saves looking them up afterwards. */
const commonTypes =
  "bool int2 int4 int8 float8 numeric text varchar uuid bytea json jsonb date timestamp timestamptz".split(" ")

/** The arguments to cast before asking again. */
const moreCasts = (fields: ReadonlyArray<Field>, { parameters, problem }: Probed): ReadonlyArray<Field> => {
  if (!problem) {
    return fields.filter((field, i) => {
      const inferred = parameters[i]
      return wantsCast(field) && inferred && (inferred.kind === "text" || !fits(field.shape, inferred))
    })
  }
  if (!undecided.has(problem.code)) return []
  const blamed = fields[Number(/\$(\d+)/.exec(problem.message)?.[1]) - 1]
  return blamed?.shape.kind === "unknown" ? [] : blamed ? [blamed] : fields.filter(wantsCast)
}

/** Parameters stay untyped wherever the server can infer them, so that a number reaches a smallint or a numeric intact. */
const settleCasts = Effect.fnUntraced(function* (
  name: string,
  statement: RawStatement,
  probeWith: (sql: string) => Effect.Effect<Probed, Failure>
): Effect.fn.Return<Probed & { readonly sql: string }, Failure> {
  const casts = new Set<Field>()
  while (true) {
    const sql = yield* checked("Signature", name, () => statement.render(casts))
    const probed = yield* probeWith(sql)
    const before = casts.size
    for (const field of moreCasts(statement.fields, probed)) casts.add(field)
    if (casts.size === before) return { ...probed, sql }
  }
})

/** For a query that parses but could not be described. Asked outside the probe, the server gives its whole error. */
const describe = (
  connection: Connection,
  sql: string,
  count: number
): Effect.Effect<ReadonlyArray<Attribute>, Failure> =>
  Effect.flatMap(connection.queryTextValues(emptyForm(sql), Array(count).fill(null), false), ({ fields }) =>
    columnsOf(connection, fields)
  )

export const planRaw = Effect.fnUntraced(function* (
  declaration: Declaration,
  connection: Connection,
  target: Target
): Effect.fn.Return<Plan, Failure> {
  const { name } = declaration
  const statement = yield* checked("Signature", name, () => parseRaw(declaration))
  const shapes = statement.fields.map(({ shape }) => shape)
  const natural = yield* checked("Signature", name, () => (shapes.length === 0 ? [] : relatedTypeNames(shapes)))
  const readsRows = declaration.cardinality !== "void"
  const wantsColumns = readsRows && statement.kind === "select"
  const typeNames = readsRows && !wantsColumns ? [...natural, ...commonTypes] : natural
  const probed = yield* settleCasts(name, statement, (sql) =>
    statement.kind === "other"
      ? Effect.map(loadNamedTypes(scalarQueryOn(connection), typeNames), (named) => ({
          named,
          parameters: [],
          results: []
        }))
      : probe(connection, sql, { columns: wantsColumns, typeNames })
  )
  const { named, parameters, problem, results, sql } = probed
  // Describing binds NULL to each parameter, which a domain may refuse.
  const describable = wantsColumns && !problem && parameters.every((type) => !type.base)
  const columns = probed.columns ?? (describable ? yield* describe(connection, sql, parameters.length) : undefined)
  return yield* checked("Signature", name, () =>
    compileRaw(declaration, {
      statement,
      sql,
      inferred: parameters,
      columns,
      results,
      named,
      target,
      problem: problem?.message
    })
  )
})
