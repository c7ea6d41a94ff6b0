import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { checked } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Arguments, Plan, Statement } from "../plan/plan.ts"
import type { Failure, Untyped } from "../core/failure.ts"
import { commitFailure } from "../transaction/commit.ts"
import type { Driver, Lease } from "../driver/driver.ts"
import { closeCursor, cursorNames, describedPage, fetchStatement, precheck, textRows } from "./pages.ts"
import type { Site } from "./planCache.ts"
import { decodePage, isNothing, type Page } from "./results.ts"
import { commitOrLog } from "../transaction/aroundStream.ts"

type Rows = Stream.Stream<unknown, unknown, unknown>
type Scoped<A> = Effect.Effect<A, Failure, Scope.Scope>

export interface StreamOptions {
  readonly declaration: Declaration
  readonly batchSize: number
  readonly driver: Driver
  /**
   * There is one session, which never changes. A cursor is then held outside any transaction, so that the consumer's own
   * calls are not left waiting for the stream's connection.
   */
  readonly soleSession: boolean
  /** The ordinary call, for a statement that no cursor can run. */
  readonly whole: Untyped
}

interface Home {
  readonly lease: Lease
  /** Runs after the last row, where a failure can still be reported. */
  readonly finish: Effect.Effect<void, Failure>
}

/** A transaction that lasts as long as the scope. It commits unless the stream or its consumer fails. */
const ownTransaction = Effect.fnUntraced(function* (driver: Driver): Effect.fn.Return<Home, Failure, Scope.Scope> {
  const connection = yield* driver.reserve
  let open = true
  const end = (command: string): Effect.Effect<void, Failure> =>
    Effect.suspend(() => {
      if (!open) return Effect.void
      open = false
      return Effect.asVoid(connection.queryValues(command))
    }).pipe(Effect.uninterruptible)
  const finish = Effect.mapError(end("commit"), commitFailure)
  yield* Effect.addFinalizer((exit) => (Exit.isSuccess(exit) ? commitOrLog(finish) : Effect.ignore(end("rollback"))))
  yield* connection.queryValues("begin")
  return { lease: (use) => use(connection), finish }
})

let cursorCount = 0

const openCursors = (plan: Plan, statement: Statement, lease: Lease, hold: boolean): Scoped<ReadonlyArray<string>> => {
  const name = `simpycity_${++cursorCount}`
  const declare = `declare ${name} no scroll cursor ${hold ? "with hold " : ""}for ${statement.sql}`
  const open = lease((connection) =>
    Effect.andThen(
      precheck(plan, connection),
      plan.output._tag === "Cursors"
        ? Effect.map(textRows(connection, statement, plan.prepare), cursorNames)
        : Effect.as(connection.queryValues(declare, statement.parameters, false), [name])
    )
  )
  const close = (cursor: string): Effect.Effect<void> =>
    Effect.ignore(lease((connection) => closeCursor(connection, cursor)))
  return Effect.acquireRelease(open, (cursors) => Effect.forEach(cursors, close), { interruptible: true })
}

/** Fetches the first batch at once, so that a stale plan shows before the consumer has seen a row. */
const start = Effect.fnUntraced(function* (
  options: StreamOptions,
  plan: Plan,
  statement: Statement,
  site: Site
): Effect.fn.Return<Rows, Failure, Scope.Scope> {
  const { batchSize, declaration, driver, soleSession } = options
  const shared = site.inTransaction || soleSession
  const { finish, lease }: Home = shared ? { lease: site.lease, finish: Effect.void } : yield* ownTransaction(driver)
  const cursorScope = yield* Scope.fork(yield* Effect.scope)
  const cursors = yield* Scope.provide(openCursors(plan, statement, lease, shared && !site.inTransaction), cursorScope)

  const { output } = plan
  const fetch = (cursor: string): Effect.Effect<Page, Failure> =>
    lease((connection) => {
      const next = fetchStatement(cursor, batchSize)
      return output._tag === "Known"
        ? Effect.map(connection.queryValues(next.sql, [], false), (rows): Page => ({ rows, reader: output.reader }))
        : describedPage(declaration, plan, connection, next, false)
    })
  let waiting = cursors[0] === undefined ? undefined : yield* fetch(cursors[0])
  let count = 0

  return Stream.paginate(
    0,
    Effect.fnUntraced(function* (index) {
      const cursor = cursors[index]
      if (cursor === undefined) {
        yield* Effect.andThen(Scope.close(cursorScope, Exit.void), finish)
        return [[], Option.none()] as const
      }
      const page = waiting ?? (yield* fetch(cursor))
      waiting = undefined
      const values = isNothing(declaration, plan.returnsSet, page) ? [] : yield* decodePage(declaration, page, count)
      count += values.length
      return [values, Option.some(page.rows.length < batchSize ? index + 1 : index)] as const
    })
  )
})

/** Opens the stream in the current scope. An attempt that fails leaves nothing behind, so it can be repeated. */
export const openStream = (options: StreamOptions, plan: Plan, args: Arguments, site: Site): Untyped<Rows> => {
  const cursorless = plan.output._tag === "Cursors" ? options.soleSession && !site.inTransaction : !plan.selects
  if (cursorless) return Effect.succeed(Stream.fromIterableEffect(options.whole as Untyped<Iterable<unknown>>))
  return Effect.gen(function* () {
    const statement = yield* checked("Arguments", options.declaration.name, () => plan.bind(args))
    const scope = yield* Scope.fork(yield* Effect.scope)
    return yield* Effect.onError(Scope.provide(start(options, plan, statement, site), scope), (cause) =>
      Scope.close(scope, Exit.failCause(cause))
    )
  })
}
