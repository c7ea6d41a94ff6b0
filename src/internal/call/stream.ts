/** Reads a call's rows through a cursor, one batch for each pull. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { RowNotFound } from "../core/errors.ts"
import type { Failure } from "../core/failure.ts"
import { checked } from "../core/refusal.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Arguments, Plan, Statement } from "../plan/plan.ts"
import type { Loss } from "../transaction/earlyEnd.ts"
import { transactionOfStream } from "../transaction/ofStream.ts"
import type { Session } from "../transaction/session.ts"
import { cursorNames, fetchStatement } from "./cursors.ts"
import { Fetcher } from "./fetcher.ts"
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
  readonly loss: Loss
}

let cursorCount = 0

/** Fetches the first batch at once, so that a stale plan shows before the consumer has seen a row. */
const start = Effect.fnUntraced(function* (
  { batchSize, declaration, loss, soleSession }: StreamOptions,
  plan: Plan,
  statement: Statement,
  caller: Session
): Effect.fn.Return<Rows, Failure, Scope.Scope> {
  const { output } = plan
  const own = caller.inTransaction || soleSession ? undefined : yield* transactionOfStream(caller, loss)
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
  return Stream.paginate(0, next)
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
