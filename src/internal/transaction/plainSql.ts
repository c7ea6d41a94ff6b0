/** Runs the plain `sql` queries and `sql.withTransaction`s that reach a stand-in, as callables and their transactions are run. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as SqlClient from "effect/sql/SqlClient"
import type * as SqlConnection from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import * as Stream from "effect/Stream"
import { outsideDepth, savepointControl } from "../driver/internals.ts"
import { standIn } from "../driver/standIn.ts"
import { scrubberFor } from "../failure/secrets.ts"
import { scrubSqlError } from "../failure/serverErrors.ts"
import { transactionOfStream } from "./ofStream.ts"
import { alreadyEnded } from "./failures.ts"
import { Level } from "./level.ts"
import { Inbox } from "./notices.ts"
import type { Session } from "./session.ts"
import { Transaction } from "./transaction.ts"

type Context = Context.Context<never>
type Control = Effect.Effect<void, SqlError> | undefined

interface Surroundings {
  readonly transaction: Transaction | undefined
  readonly onBegin: (transaction: Transaction) => void
  readonly sessionAt: (context: Context) => Session | undefined
  /** The client's depth of transactions. */
  readonly depthAt: (context: Context) => number
  /** That inside the innermost `Database.transaction` on this connection. */
  readonly enteredDepthAt: (context: Context) => number | undefined
}

const hidingSecrets =
  (secrets: unknown) =>
  (error: SqlError): SqlError =>
    scrubSqlError(error, scrubberFor(secrets))

/** The driver streams on its own connection. Outside a transaction, one is opened to hold the settings. */
const streamOn = Effect.fnUntraced(function* (caller: Session, sql: string, parameters: ReadonlyArray<unknown>) {
  const own = caller.inTransaction ? undefined : yield* transactionOfStream(caller)
  const { position, secrets, settings } = own?.session ?? caller
  const listener = new Inbox(yield* Effect.context<never>(), secrets)
  const rows = Stream.unwrap(
    Effect.map(position!.transaction.lend(position!.level, { settings, listener }), (connection) =>
      connection.stream(sql, parameters)
    )
  )
  const ending = Effect.andThen(own?.commit ?? Effect.void, listener.delivered)
  return Stream.mapError(Stream.concat(rows, Stream.fromEffectDrain(ending)), hidingSecrets(secrets))
})

export const plainSql = (surroundings: Surroundings): SqlConnection.Connection => {
  const { depthAt, enteredDepthAt, onBegin, sessionAt } = surroundings
  let { transaction } = surroundings

  const withSession = <A, R>(use: (session: Session) => Effect.Effect<A, SqlError, R>): Effect.Effect<A, SqlError, R> =>
    Effect.withFiber((fiber) => {
      const session = sessionAt(fiber.context)
      return session === undefined ? Effect.fail(alreadyEnded()) : use(session)
    })

  const begin = (sql: string): Control =>
    withSession(({ pool, settings }) =>
      Effect.map(Transaction.open(pool, { begin: sql, settings }, Effect.interruptible), (opened) =>
        onBegin((transaction = opened))
      )
    )

  const commit = (open: Transaction, context: Context): Control => {
    const inbox = new Inbox(context, open.secrets)
    return Effect.mapError(Effect.ensuring(open.commit(inbox), inbox.delivered), hidingSecrets(open.secrets))
  }

  /** These are sent from the level around the savepoint. */
  const onSavepoint = (command: string): Control =>
    withSession(({ position, settings }) => {
      const { level, transaction: open } = position!
      const child = level.plainChild
      if (command === "SAVEPOINT") {
        level.plainChild = new Level(level, { settings })
        return Effect.void
      }
      if (child === undefined || child.hasEnded) return Effect.void
      if (command !== "RELEASE SAVEPOINT") return open.undo(child)
      return Effect.onError(Effect.interruptible(open.keep(child)), () => open.undo(child))
    })

  const control = (sql: string, context: Context): Control => {
    const depth = depthAt(context)
    if (transaction === undefined) {
      return sql === (Context.get(context, SqlClient.BeginTransaction) ?? "BEGIN") ? begin(sql) : undefined
    }
    // `Database.transaction` goes through `withTransaction` for its bookkeeping alone.
    if (depth < (enteredDepthAt(context) ?? outsideDepth)) return Effect.void
    if (depth === outsideDepth) return sql === "COMMIT" ? commit(transaction, context) : transaction.rollBack()
    const [, command] = savepointControl.exec(sql) ?? []
    return command === undefined ? undefined : onSavepoint(command)
  }

  return standIn({
    run: (use) => withSession((session) => Effect.mapError(use(session), hidingSecrets(session.secrets))),
    stream: (sql, parameters) => Stream.unwrap(withSession((session) => streamOn(session, sql, parameters))),
    control
  })
}
