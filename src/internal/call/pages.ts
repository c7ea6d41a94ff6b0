import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import { checked } from "../core/refusal.ts"
import { type Declaration, returnsOf } from "../plan/declaration.ts"
import { Guards } from "../plan/guards.ts"
import type { Plan, Statement } from "../plan/plan.ts"
import { describedReader, type Row, type RowReader } from "../plan/reader.ts"
import { quoteIdentifier } from "../text/identifiers.ts"
import type { Failure } from "../core/failure.ts"
import { askOn, columnsOf, type Connection } from "../driver/driver.ts"
import type { Page } from "./results.ts"

interface Described {
  readonly reader: RowReader
  readonly layoutsHold: string | undefined
}

/** For each plan, by the names and types of the columns that arrived. */
const described = new WeakMap<Plan, Map<string, Described>>()

/** Runs a statement whose columns are known only once it has answered, and reads them as text. */
export const describedPage = Effect.fnUntraced(function* (
  declaration: Declaration,
  plan: Plan,
  connection: Connection,
  { parameters, sql }: Statement,
  prepare: boolean
): Effect.fn.Return<Page, Failure> {
  const { fields, values } = yield* connection.queryTextValues(sql, parameters, prepare)
  const known = described.get(plan) ?? new Map<string, Described>()
  described.set(plan, known)
  const key = JSON.stringify(fields)
  const kept = known.get(key)
  if (kept && (!kept.layoutsHold || (yield* askOn(connection)(`select ${kept.layoutsHold}`, [])) === "t")) {
    return { rows: values, reader: kept.reader }
  }
  const isParameter = declaration.source === "Procedure" && plan.output._tag === "Described"
  const columns = (yield* columnsOf(connection, fields)).map((column) => ({ ...column, isParameter }))
  const reader = yield* checked("Signature", declaration.name, () => describedReader(returnsOf(declaration), columns))
  const guards = new Guards(false)
  for (const { type } of columns) guards.hasLayout(type, true)
  if (known.size >= 64) known.clear()
  known.set(key, { reader, layoutsHold: guards.layoutsHold })
  return { rows: values, reader }
})

export const precheck = (plan: Plan, connection: Connection): Effect.Effect<unknown, SqlError> =>
  plan.precheck === undefined ? Effect.void : connection.queryValues(plan.precheck)

export const textRows = (
  connection: Connection,
  { parameters, sql }: Statement,
  prepare: boolean
): Effect.Effect<ReadonlyArray<Row>, SqlError> =>
  Effect.map(connection.queryTextValues(sql, parameters, prepare), ({ values }) => values)

/** Never prepared: the same cursor name may later stand for other columns. */
export const fetchStatement = (cursor: string, count: number | "all"): Statement => ({
  sql: `fetch ${count} from ${quoteIdentifier(cursor)}`,
  parameters: []
})

export const closeCursor = (connection: Connection, cursor: string): Effect.Effect<unknown, SqlError> =>
  connection.queryValues(`close ${quoteIdentifier(cursor)}`, [], false)

export const cursorNames = (rows: ReadonlyArray<Row>): ReadonlyArray<string> =>
  rows.flatMap(([name]) => (typeof name === "string" ? [name] : []))

/** Reads and closes each cursor that the rows name. */
export const cursorPages = (
  declaration: Declaration,
  plan: Plan,
  connection: Connection,
  rows: ReadonlyArray<Row>
): Effect.Effect<ReadonlyArray<Page>, Failure> =>
  Effect.forEach(cursorNames(rows), (cursor) =>
    Effect.ensuring(
      describedPage(declaration, plan, connection, fetchStatement(cursor, "all"), false),
      Effect.ignore(closeCursor(connection, cursor))
    )
  )
