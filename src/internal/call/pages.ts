/** Reads results that arrive as text: those of procedures, of statements that write, and of cursors. */
import * as Effect from "effect/Effect"
import { SqlError } from "effect/sql/SqlError"
import type { Attribute } from "../catalog/types.ts"
import type { Failure } from "../core/failure.ts"
import { attempt, checked, Refusal } from "../core/refusal.ts"
import { scalarQueryOn, columnsOf, type Connection } from "../driver/driver.ts"
import type { Answer } from "../driver/flight.ts"
import { type Declaration, returnsOf } from "../plan/declaration.ts"
import { Guards } from "../plan/guards.ts"
import type { Plan, Statement } from "../plan/plan.ts"
import { describedReader, type Page, type Row, type RowReader } from "../plan/reader.ts"

interface Described {
  readonly reader: RowReader
  readonly layoutsHold: string | undefined
}

/** For each plan, by purpose and by the names and types of the columns that arrived. */
const described = new WeakMap<Plan, Map<string, Described>>()

/** What a statement's rows are read as. */
export interface Purpose {
  /** Tells it from the other purposes of its plan. */
  readonly key: string
  readonly readerFor: (columns: ReadonlyArray<Attribute>) => RowReader
}

/** For what is asked once the statement has run. A new error bears no proof that nothing did. */
export const afterwards = <A>(question: Effect.Effect<A, SqlError>): Effect.Effect<A, SqlError> =>
  Effect.mapError(question, ({ reason }) => new SqlError({ reason }))

/** Finds the reader for the columns of an answer. */
export const pageOf = Effect.fnUntraced(function* (
  { name }: Declaration,
  plan: Plan,
  connection: Connection,
  { fields, rows }: Answer,
  purpose: Purpose
): Effect.fn.Return<Page, Failure> {
  const known = described.get(plan) ?? new Map<string, Described>()
  described.set(plan, known)
  const key = JSON.stringify([purpose.key, fields])
  const describe = (columns: ReadonlyArray<Attribute>): Described => {
    const guards = new Guards(false)
    for (const { type } of columns) guards.hasLayout(type, true)
    const made = { reader: purpose.readerFor(columns), layoutsHold: guards.layoutsHold }
    if (known.size >= 64) known.clear()
    known.set(key, made)
    return made
  }
  const fromLookUp = (): Described | undefined => {
    const columns = fields.flatMap(({ dataTypeId, name }) => {
      const type = plan.likelyTypes?.find((likely) => (likely.base ?? likely).oid === dataTypeId)
      return type ? [{ name, type }] : []
    })
    const made = columns.length === fields.length ? attempt(() => describe(columns)) : undefined
    return made instanceof Refusal ? undefined : made
  }
  const kept = known.get(key) ?? fromLookUp()
  if (
    kept &&
    (!kept.layoutsHold || (yield* afterwards(scalarQueryOn(connection)(`select ${kept.layoutsHold}`, []))) === "t")
  ) {
    return { rows, reader: kept.reader }
  }
  const columns = yield* afterwards(columnsOf(connection, fields))
  return { rows, reader: (yield* checked("Signature", name, () => describe(columns))).reader }
})

/** Runs a statement whose columns are known only once it has answered, and reads them as `returns`. */
export const describedPage = (
  declaration: Declaration,
  plan: Plan,
  connection: Connection,
  { parameters, sql }: Statement,
  prepare: boolean
): Effect.Effect<Page, Failure> => {
  const readerFor: Purpose["readerFor"] = (columns) => {
    const isParameter = declaration.source === "Procedure" && (plan.output._tag !== "Cursors" || !!plan.output.among)
    return describedReader(
      returnsOf(declaration),
      columns.map((column) => ({ ...column, isParameter }))
    )
  }
  return Effect.flatMap(connection.send([{ sql, parameters, prepare, text: true }]), ([answer]) =>
    pageOf(declaration, plan, connection, answer!, { key: "", readerFor })
  )
}

export const precheck = (plan: Plan, connection: Connection): Effect.Effect<unknown, SqlError> =>
  plan.precheck === undefined ? Effect.void : connection.queryValues(plan.precheck)

export const textRows = (
  connection: Connection,
  { parameters, sql }: Statement,
  prepare: boolean
): Effect.Effect<ReadonlyArray<Row>, SqlError> =>
  Effect.map(connection.queryTextValues(sql, parameters, prepare), ({ values }) => values)
