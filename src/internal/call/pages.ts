/** Reads results that arrive as text: those of procedures, of statements that write, and of cursors. */
import * as Effect from "effect/Effect"
import { SqlError } from "effect/sql/SqlError"
import type { Attribute } from "../catalog/types.ts"
import type { Failure } from "../core/failure.ts"
import { at, attempt, checked, Refusal } from "../core/refusal.ts"
import { scalarQueryOn, columnsOf, type Connection } from "../driver/driver.ts"
import { type Declaration, returnsOf } from "../plan/declaration.ts"
import { Guards } from "../plan/guards.ts"
import type { Plan, Statement } from "../plan/plan.ts"
import { type CursorCell, describedReader, type Page, type Row, type RowReader } from "../plan/reader.ts"
import { quoteIdentifier } from "../text/identifiers.ts"
import { isNothing } from "./results.ts"

interface Described {
  readonly reader: RowReader
  readonly layoutsHold: string | undefined
}

/** For each plan, by purpose and by the names and types of the columns that arrived. */
const described = new WeakMap<Plan, Map<string, Described>>()

/** What a statement's rows are read as. */
interface Purpose {
  /** Tells it from the other purposes of its plan. */
  readonly key: string
  readonly readerFor: (columns: ReadonlyArray<Attribute>) => RowReader
}

/** For what is asked once the statement has run. A new error bears no proof that nothing did. */
const afterwards = <A>(question: Effect.Effect<A, SqlError>): Effect.Effect<A, SqlError> =>
  Effect.mapError(question, ({ reason }) => new SqlError({ reason }))

const readPage = Effect.fnUntraced(function* (
  { name }: Declaration,
  plan: Plan,
  connection: Connection,
  { parameters, sql }: Statement,
  prepare: boolean,
  purpose: Purpose
): Effect.fn.Return<Page, Failure> {
  const { fields, values } = yield* connection.queryTextValues(sql, parameters, prepare)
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
    return { rows: values, reader: kept.reader }
  }
  const columns = yield* afterwards(columnsOf(connection, fields))
  return { rows: values, reader: (yield* checked("Signature", name, () => describe(columns))).reader }
})

/** Runs a statement whose columns are known only once it has answered, and reads them as `returns`. */
export const describedPage = (
  declaration: Declaration,
  plan: Plan,
  connection: Connection,
  statement: Statement,
  prepare: boolean
): Effect.Effect<Page, Failure> => {
  const readerFor: Purpose["readerFor"] = (columns) => {
    const isParameter = declaration.source === "Procedure" && (plan.output._tag !== "Cursors" || !!plan.output.among)
    return describedReader(
      returnsOf(declaration),
      columns.map((column) => ({ ...column, isParameter }))
    )
  }
  return readPage(declaration, plan, connection, statement, prepare, { key: "", readerFor })
}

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

type Drain = (cursor: string, purpose: Purpose) => Effect.Effect<Page, Failure>

/** Reads a cursor to its end, and closes it. */
const drainOn =
  (declaration: Declaration, plan: Plan, connection: Connection): Drain =>
  (cursor, purpose) =>
    Effect.ensuring(
      readPage(declaration, plan, connection, fetchStatement(cursor, "all"), false, purpose),
      Effect.ignore(closeCursor(connection, cursor))
    )

const asField = ({ name, row }: CursorCell): Purpose => ({
  key: name,
  readerFor: (columns) => at(name, () => describedReader(row, columns))
})

/** Puts the rows of each cursor in the place of its name. */
const fillCursors = Effect.fnUntraced(function* (
  declaration: Declaration,
  plan: Plan,
  drain: Drain,
  page: Page
): Effect.fn.Return<ReadonlyArray<Page>, Failure> {
  if (isNothing(declaration, plan.returnsSet, page)) return []
  const rows = page.rows.map((row) => [...row])
  const drained = new Map<string, Page>()
  for (const cell of page.reader.cursors) {
    for (const row of rows) {
      const cursor = row[cell.index]
      if (typeof cursor !== "string") continue
      // Two outputs may name one cursor, which can be read only once.
      const earlier = drained.get(cursor)
      const filled = earlier
        ? {
            ...earlier,
            reader: yield* checked("Signature", declaration.name, () =>
              asField(cell).readerFor(earlier.reader.reading.columns)
            )
          }
        : yield* drain(cursor, asField(cell))
      drained.set(cursor, (row[cell.index] = filled))
    }
  }
  return [{ ...page, rows }]
})

/** The pages of a call whose output is `Cursors`, from the rows of its own statement. */
export const cursorPages = (
  declaration: Declaration,
  plan: Plan,
  connection: Connection,
  rows: ReadonlyArray<Row>
): Effect.Effect<ReadonlyArray<Page>, Failure> => {
  const drain = drainOn(declaration, plan, connection)
  const { among, asField: wrapper } = plan.output._tag === "Cursors" ? plan.output : {}
  if (among?._tag === "Known") return fillCursors(declaration, plan, drain, { rows, reader: among.reader })
  const returns = returnsOf(declaration)
  const readerFor: Purpose["readerFor"] = (columns) => {
    const own = attempt(() => describedReader(returns, columns))
    if (!(own instanceof Refusal)) return own
    if (wrapper === undefined) throw own
    return asField(wrapper.cursors[0]!).readerFor(columns)
  }
  return Effect.forEach(cursorNames(rows), (cursor) =>
    Effect.map(drain(cursor, { key: "", readerFor }), (page) =>
      wrapper && page.reader.reading.shape !== returns ? { rows: [[page]], reader: wrapper } : page
    )
  )
}

/** Runs a call whose output is `Cursors`. The connection must be in a transaction. */
export const callWithCursors = Effect.fnUntraced(function* (
  declaration: Declaration,
  plan: Plan,
  connection: Connection,
  statement: Statement
): Effect.fn.Return<ReadonlyArray<Page>, Failure> {
  yield* precheck(plan, connection)
  if (plan.output._tag !== "Cursors" || plan.output.among?._tag !== "Described") {
    return yield* cursorPages(declaration, plan, connection, yield* textRows(connection, statement, plan.prepare))
  }
  const page = yield* describedPage(declaration, plan, connection, statement, plan.prepare)
  return yield* fillCursors(declaration, plan, drainOn(declaration, plan, connection), page)
})
