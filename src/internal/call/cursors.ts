/** Reads the cursors that a routine opened, as its result or as fields of it. */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import type { Failure } from "../core/failure.ts"
import { at, attempt, Refusal } from "../core/refusal.ts"
import type { Connection } from "../driver/driver.ts"
import type { Answer } from "../driver/flight.ts"
import { type Declaration, returnsOf } from "../plan/declaration.ts"
import type { Plan, Statement } from "../plan/plan.ts"
import { type CursorCell, describedReader, type Page, type Row } from "../plan/reader.ts"
import { quoteIdentifier } from "../text/identifiers.ts"
import { afterwards, describedPage, pageOf, precheck, type Purpose, textRows } from "./pages.ts"

/** Never prepared: the same cursor name may later stand for other columns. */
export const fetchStatement = (cursor: string, count: number | "all"): Statement => ({
  sql: `fetch ${count} from ${quoteIdentifier(cursor)}`,
  parameters: []
})

const closeSql = (cursor: string): string => `close ${quoteIdentifier(cursor)}`

export const closeCursor = (connection: Connection, cursor: string): Effect.Effect<unknown, SqlError> =>
  connection.queryValues(closeSql(cursor), [], false)

export const cursorNames = (rows: ReadonlyArray<Row>, index = 0): ReadonlyArray<string> =>
  rows.flatMap((row) => (typeof row[index] === "string" ? [row[index]] : []))

/** Reads each cursor to its end and closes it, all in one round trip. Two outputs may name one cursor. */
const drain = (
  connection: Connection,
  cursors: ReadonlyArray<string>
): Effect.Effect<ReadonlyMap<string, Answer>, SqlError> => {
  const distinct = [...new Set(cursors)]
  if (distinct.length === 0) return Effect.succeed(new Map())
  const queries = distinct.flatMap((name) => [{ ...fetchStatement(name, "all"), text: true }, { sql: closeSql(name) }])
  return Effect.map(
    afterwards(connection.send(queries)),
    (answers) => new Map(distinct.map((name, i) => [name, answers[i * 2]!]))
  )
}

const asField = ({ name, row }: CursorCell): Purpose => ({
  key: name,
  readerFor: (columns) => at(name, () => describedReader(row, columns))
})

/** Puts the rows of each cursor in the place of its name. */
const fillCursors = Effect.fnUntraced(function* (
  declaration: Declaration,
  plan: Plan,
  connection: Connection,
  page: Page
): Effect.fn.Return<ReadonlyArray<Page>, Failure> {
  const { cursors } = page.reader
  const answers = yield* drain(
    connection,
    cursors.flatMap(({ index }) => cursorNames(page.rows, index))
  )
  const rows = page.rows.map((row) => [...row])
  for (const cell of cursors) {
    for (const row of rows) {
      const name = row[cell.index]
      if (typeof name !== "string") continue
      row[cell.index] = yield* pageOf(declaration, plan, connection, answers.get(name)!, asField(cell))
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
  const { among, asField: wrapper } = plan.output._tag === "Cursors" ? plan.output : {}
  if (among?._tag === "Known") return fillCursors(declaration, plan, connection, { rows, reader: among.reader })
  const returns = returnsOf(declaration)
  const readerFor: Purpose["readerFor"] = (columns) => {
    const own = attempt(() => describedReader(returns, columns))
    if (!(own instanceof Refusal)) return own
    if (wrapper === undefined) throw own
    return asField(wrapper.cursors[0]!).readerFor(columns)
  }
  const read = (answer: Answer): Effect.Effect<Page, Failure> =>
    Effect.map(pageOf(declaration, plan, connection, answer, { key: "", readerFor }), (page) =>
      wrapper && page.reader.reading.shape !== returns ? { rows: [[page]], reader: wrapper } : page
    )
  const names = cursorNames(rows)
  return Effect.flatMap(drain(connection, names), (answers) =>
    Effect.forEach(names, (name) => read(answers.get(name)!))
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
  return yield* fillCursors(declaration, plan, connection, page)
})
