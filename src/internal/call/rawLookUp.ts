import * as Effect from "effect/Effect"
import { type Attribute, loadNamedTypes, loadTypes, type PgType } from "../catalog/types.ts"
import { fits } from "../codec/encoder.ts"
import { relatedTypeNames } from "../codec/natural.ts"
import type { Field } from "../codec/shape.ts"
import { checked, refuse } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { NamedTypes, Plan, Target } from "../plan/plan.ts"
import { compileRaw, parseRaw, type RawStatement, wantsCast } from "../plan/raw.ts"
import type { Failure } from "../core/failure.ts"
import { askOn, columnsOf, type Connection } from "../driver/driver.ts"
import { probe, type Verdict } from "./parameterProbe.ts"

/** The server's complaints about a parameter whose type it cannot tell. */
const undecided = new Set(["42725", "42P18", "42P08", "42804", "42883"])

/** The arguments to cast before asking again. */
const moreCasts = (
  fields: ReadonlyArray<Field>,
  verdict: Verdict,
  inferred: ReadonlyArray<PgType>
): ReadonlyArray<Field> => {
  if ("types" in verdict) {
    return fields.filter(
      (field, i) => wantsCast(field) && inferred[i] && (inferred[i].kind === "text" || !fits(field.shape, inferred[i]))
    )
  }
  if (!undecided.has(verdict.code)) return []
  const blamed = fields[Number(/\$(\d+)/.exec(verdict.message)?.[1]) - 1]
  return blamed?.shape.kind === "unknown" ? [] : blamed ? [blamed] : fields.filter(wantsCast)
}

/** Parameters stay untyped wherever the server can infer them, so that a number reaches a smallint or a numeric intact. */
const settleCasts = Effect.fnUntraced(function* (
  name: string,
  statement: RawStatement,
  named: NamedTypes,
  connection: Connection
): Effect.fn.Return<{ inferred: ReadonlyArray<PgType>; sql: string; verdict: Verdict }, Failure> {
  const casts = new Set<Field>()
  while (true) {
    const sql = yield* checked("Signature", name, () => statement.render(casts, named))
    const verdict: Verdict = statement.kind === "other" ? { types: [] } : yield* probe(connection, sql)
    const oids = "types" in verdict ? verdict.types : []
    const inferred = oids.length === 0 ? [] : oids.map(yield* loadTypes(askOn(connection), oids))
    const before = casts.size
    for (const field of moreCasts(statement.fields, verdict, inferred)) casts.add(field)
    if (casts.size === before) return { inferred, sql, verdict }
  }
})

export const planRaw = Effect.fnUntraced(function* (
  declaration: Declaration,
  connection: Connection,
  target: Target
): Effect.fn.Return<Plan, Failure> {
  const { name } = declaration
  const ask = askOn(connection)
  const statement = yield* checked("Signature", name, () => parseRaw(declaration))
  const shapes = statement.fields.map(({ shape }) => shape)
  const names = yield* checked("Signature", name, () => (shapes.length === 0 ? [] : relatedTypeNames(shapes)))
  const named = yield* loadNamedTypes(ask, names)
  const { inferred, sql, verdict } = yield* settleCasts(name, statement, named, connection)

  // Describing binds NULL to each parameter, which a domain may refuse.
  const describable = statement.kind === "select" && "types" in verdict && inferred.every((type) => !type.base)
  let columns: ReadonlyArray<Attribute> | undefined
  if (describable && declaration.cardinality !== "void") {
    const nulls = inferred.map(() => null)
    // In this form the server does not even plan the statement, so nothing in it is evaluated with those NULLs.
    const empty = `select * from (select * from (${sql}) q offset 0) r where false`
    const { fields } = yield* connection.queryTextValues(empty, nulls, false)
    columns = yield* columnsOf(connection, fields)
  }
  const plan = yield* checked("Signature", name, () =>
    compileRaw(declaration, { statement, sql, inferred, columns, named, target })
  )
  // A statement that does not parse is still sent, so that its caller gets the server's whole error.
  return "types" in verdict ? plan : { ...plan, verify: () => refuse(verdict.message) }
})
