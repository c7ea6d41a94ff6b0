/** Reads a call's rows through a cursor, one batch for each pull. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import * as Stream from "effect/Stream"
import type { RowNotFound } from "../core/errors.ts"
import type { Failure } from "../core/failure.ts"
import { checked } from "../core/refusal.ts"
import { detach, endsWithin, tidy, windDownMillis } from "../driver/deadlines.ts"
import { Connection, type Query } from "../driver/driver.ts"
import type { Answer } from "../driver/flight.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Arguments, Plan, Statement } from "../plan/plan.ts"
import { type StreamTransaction, transactionOfStream } from "../transaction/ofStream.ts"
import type { Session } from "../transaction/session.ts"
import { closeCursor, cursorNames, fetchStatement } from "./cursors.ts"
import { describedPage, textRows } from "./pages.ts"
import { decodePage, isNothing, type Page } from "./results.ts"
import { type Call, sessionFor } from "./single.ts"

type Rows = Stream.Stream<unknown, Failure | RowNotFound, unknown>

export interface StreamOptions {
  readonly declaration: Declaration
  readonly batchSize: number
  /**
   * There is one session, which never changes. A cursor is then held outside any transaction, so that the consumer's own
   * calls are not left waiting for the stream's connection.
   */
  readonly soleSession: boolean
  /** The ordinary call, for a statement that no cursor can run. */
  readonly whole: Call
}

const writesProbe: Query = {
  sql: "select pg_catalog.pg_current_xact_id_if_assigned() is not null",
  text: true,
  prepare: true
}

/** The connection of one stream. A pull may be interrupted though the stream succeeds, so that alone cancels nothing. */
class Fetcher extends Connection {
  /** They go out with the next statement. */
  ahead: ReadonlyArray<Query> = []
  /** A cursor of our own that is known to be open, and the count of its transaction's rollbacks before it was. */
  declared: { readonly name: string; readonly rollbacks: number } | undefined
  private isClosed = false
  private running: Fiber.Fiber<unknown, unknown> | undefined
  private readonly session: Session
  private readonly own: StreamTransaction | undefined

  constructor(session: Session, own: StreamTransaction | undefined) {
    super()
    this.session = session
    this.own = own
  }

  send(queries: ReadonlyArray<Query>): Effect.Effect<ReadonlyArray<Answer>, SqlError> {
    return Effect.suspend(() => {
      const { ahead, own, session } = this
      const probes = own !== undefined && !own.hasWritten
      this.ahead = []
      return Effect.map(session.send([...ahead, ...queries, ...(probes ? [writesProbe] : [])]), (answers) => {
        if (probes) own.hasWritten = answers.at(-1)!.rows[0]![0] === "t"
        return answers.slice(ahead.length, ahead.length + queries.length)
      })
    })
  }

  shield<A>(statements: Effect.Effect<A, Failure>): Effect.Effect<A, Failure> {
    // Behind a buffer, the fiber that pulls outlives the cursor for a moment. Fetching from it would abort the transaction.
    if (this.isClosed) return Effect.interrupt
    return Effect.flatMap(detach(statements), (fiber) => {
      this.running = fiber
      return Fiber.join(fiber)
    })
  }

  /** Closes the cursors after whatever is running, which is cancelled if the stream has failed. */
  close(cursors: ReadonlyArray<string>, exit: Exit.Exit<unknown, unknown>): Effect.Effect<void> {
    const { running, session } = this
    this.isClosed = true
    // A cursor is gone already if it was declared in a savepoint that has been rolled back.
    const closer = session.with({ recoverable: true, reads: true })
    const closeWithNext = Effect.suspend(() => {
      const { declared } = this
      const { position } = session
      return declared && position
        ? position.transaction.postpone(position.level, `close ${declared.name}`, declared.rollbacks)
        : Effect.succeed(false)
    })
    const closing = Effect.gen(function* () {
      if (running !== undefined) {
        const ends = Exit.isSuccess(exit) ? Fiber.await(running) : endsWithin(running, windDownMillis)
        if ((yield* ends) === false) yield* Fiber.interrupt(running)
      }
      if (yield* closeWithNext) return
      for (const cursor of cursors) yield* Effect.ignore(closeCursor(closer, cursor))
    })
    // In a transaction, whatever comes next waits its turn.
    return session.inTransaction ? Effect.asVoid(detach(closing)) : tidy(closing)
  }
}

let cursorCount = 0

/** Fetches the first batch at once, so that a stale plan shows before the consumer has seen a row. */
const start = Effect.fnUntraced(function* (
  { batchSize, declaration, soleSession }: StreamOptions,
  plan: Plan,
  statement: Statement,
  caller: Session
): Effect.fn.Return<Rows, Failure, Scope.Scope> {
  const { output } = plan
  const own = caller.inTransaction || soleSession ? undefined : yield* transactionOfStream(caller)
  const fetcher = new Fetcher(sessionFor(plan, own?.session ?? caller), own)
  const cursors: Array<string> = []
  const cursorScope = yield* Scope.fork(yield* Effect.scope)
  // The end of its own transaction closes them.
  if (own === undefined) yield* Scope.addFinalizerExit(cursorScope, (exit) => fetcher.close(cursors, exit))

  const fetch = (cursor: string): Effect.Effect<Page, Failure> => {
    const next = fetchStatement(cursor, batchSize)
    return output._tag === "Known"
      ? Effect.map(fetcher.send([next]), ([answer]): Page => ({ rows: answer!.rows, reader: output.reader }))
      : describedPage(declaration, plan, fetcher, next, false)
  }
  const open = Effect.gen(function* () {
    if (plan.precheck !== undefined) fetcher.ahead = [{ sql: plan.precheck, prepare: true }]
    if (output._tag === "Cursors") {
      cursors.push(...cursorNames(yield* textRows(fetcher, statement, plan.prepare)))
      return cursors[0] === undefined ? undefined : yield* fetch(cursors[0])
    }
    const name = `simpycity_${++cursorCount}`
    const rollbacks = caller.position?.transaction.rollbacks ?? 0
    const hold = soleSession && !caller.inTransaction ? "with hold " : ""
    const sql = `declare ${name} no scroll cursor ${hold}for ${statement.sql}`
    fetcher.ahead = [...fetcher.ahead, { sql, parameters: statement.parameters }]
    cursors.push(name)
    const page = yield* fetch(name)
    fetcher.declared = { name, rollbacks }
    return page
  })
  let waiting = yield* fetcher.shield(open)
  let count = 0

  const next = Effect.fnUntraced(function* (index: number) {
    const cursor = cursors[index]
    if (cursor === undefined) {
      yield* own?.commit ?? Scope.close(cursorScope, Exit.void)
      return [[], Option.none()] as const
    }
    const page = waiting ?? (yield* fetcher.shield(fetch(cursor)))
    waiting = undefined
    const values = isNothing(declaration, plan.returnsSet, page) ? [] : yield* decodePage(declaration, page, count)
    count += values.length
    return [values, Option.some(page.rows.length < batchSize ? index + 1 : index)] as const
  })
  const noteFailure = Effect.sync(() => own && (own.hasFailed = true))
  return Stream.paginate(0, (index) => Effect.tapError(next(index), () => noteFailure))
})

/** Opens the stream in the current scope. An attempt that fails leaves nothing behind, so it can be repeated. */
export const openStream = (options: StreamOptions, plan: Plan, args: Arguments, session: Session): Call<Rows> => {
  const { output, selects } = plan
  const cursorless =
    output._tag === "Cursors" ? output.among !== undefined || (options.soleSession && !session.inTransaction) : !selects
  if (cursorless) return Effect.succeed(Stream.fromIterableEffect(options.whole as Call<Iterable<unknown>>))
  return Effect.gen(function* () {
    const statement = yield* checked("Arguments", options.declaration.name, () => plan.bind(args))
    const scope = yield* Scope.fork(yield* Effect.scope)
    return yield* Effect.onError(Scope.provide(start(options, plan, statement, session), scope), (cause) =>
      Scope.close(scope, Exit.failCause(cause))
    )
  })
}
