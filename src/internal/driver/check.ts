/** Tries the driver's internals without a server, so that a version which lacks one fails the layer and not some later call. */
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import * as Reactivity from "effect/reactivity/Reactivity"
import type * as Semaphore from "effect/Semaphore"
import { ConnectionError, SqlError } from "effect/sql/SqlError"
import * as Stream from "effect/Stream"
import { explain } from "../core/refusal.ts"
import * as Internals from "./internals.ts"
import { PreparedStatements } from "./prepared.ts"
import { type RowStream, StandIn } from "./standIn.ts"

const need = (name: string, present: unknown): void => {
  if (!present) throw new Error(`${name} is missing`)
}

const members = {
  session: "object",
  transactionStatus: "string",
  deadWith: "undefined",
  consumer: "undefined",
  dispatch: "function",
  owner: "object",
  wire: "object",
  cancel: "object",
  config: "object",
  cancelPending: "boolean",
  fatal: "function",
  retireHooks: "object",
  encodeQuery: "function",
  pipelinePending: "object",
  pipelineInFlight: "object",
  pipelineHead: "number",
  pipelineConsumer: "object",
  notifyPipelineIdle: "function",
  schedulePipelineFlush: "function",
  finishPipelineEntry: "function"
} satisfies Record<keyof Internals.Physical, string>

/** AuthenticationOk, then ReadyForQuery. */
const welcome = [0x52, 0, 0, 0, 8, 0, 0, 0, 0, 0x5a, 0, 0, 0, 5, 0x49]

/** As much of a socket as the driver needs to connect. */
const greeter = (): ReturnType<NonNullable<PgClient.PgClientConfig["stream"]>> => {
  const listeners = new Map<string, (bytes: Uint8Array) => void>()
  const on = (event: string, listener: (bytes: Uint8Array) => void): unknown => listeners.set(event, listener)
  const write = (): void => listeners.get("data")?.(Uint8Array.from(welcome))
  return { on, once: on, off: () => {}, destroy: () => {}, write } as never
}

const tryConnection = Effect.gen(function* () {
  const client = yield* PgClient.makeClient({
    stream: greeter,
    username: "simpycity",
    ssl: false,
    connectTimeout: Infinity
  })
  const [reserved, again] = [yield* Effect.scoped(client.reserve), yield* client.reserve]
  need("a new SqlConnection for each transaction", reserved !== again && !Object.hasOwn(again, "execute"))
  const connection = Internals.pgConnectionOf(again)
  need("the connection behind a SqlConnection", connection)
  need(Internals.internalsKey, Internals.internalsKey in connection)
  const physical = Internals.physicalOf(connection)
  for (const [name, type] of Object.entries(members))
    need(`PgConnection's ${name}`, name in physical && typeof Reflect.get(physical, name) === type)
  need("PgConnection's socket and parser", "write" in physical.session.socket && "readField" in physical.session.parser)
  const { frame, parses, prepared } = physical.encodeQuery("", [], new PreparedStatements(1), "text")
  need("PgConnection's way of preparing", parses && prepared?.parsing && frame.at(-5) === "S".charCodeAt(0))
}).pipe(Effect.scoped, Effect.provide(Reactivity.layer))

class Recorder extends StandIn {
  readonly sent: Array<string> = []

  protected run(): Effect.Effect<never> {
    return Effect.die(new Error("withTransaction's uninterruptible control is missing"))
  }

  protected stream(): RowStream {
    return Stream.empty
  }

  protected control(sql: string): Effect.Effect<void> {
    return Effect.sync(() => void this.sent.push(sql.replace(Internals.savepointControl, "$1 $2")))
  }
}

/** Runs a nested transaction on no connection, and gives the key of its semaphore. Throws if it does not go as we expect. */
export const tryClient = (client: Internals.Client): Context.Service<Semaphore.Semaphore, Semaphore.Semaphore> => {
  const { acquirer, spanAttributes } = Internals.statementPartsOf(client)
  need("a Statement's acquirer", Effect.isEffect(acquirer))
  need("a Statement's borrower", "borrower" in client.unsafe(""))
  need("a Statement's spanAttributes", spanAttributes)
  const connection = new Recorder()
  const context = Effect.runSync(
    client
      .withTransaction(client.withTransaction(Effect.context<never>()))
      .pipe(Effect.provideService(client.transactionService, [connection, Internals.outsideDepth]))
  )
  need(
    "withTransaction's order of statements",
    connection.sent.join() === "BEGIN,SAVEPOINT 1,RELEASE SAVEPOINT 1,COMMIT"
  )
  const turns = Internals.turnsKeyIn(context)
  need("withTransaction's semaphore", turns)
  return turns!
}

let connectionTrial: Promise<Exit.Exit<void, SqlError>> | undefined

export const checkDriver = (client: Internals.Client): Effect.Effect<void, SqlError> =>
  Effect.promise(() => (connectionTrial ??= Effect.runPromiseExit(tryConnection))).pipe(
    Effect.flatten,
    Effect.andThen(Effect.sync(() => void tryClient(client))),
    Effect.catchCause((failure) => {
      const cause = Cause.squash(failure)
      const message =
        `simpycity relies on internals that this version of @effect/sql-pg or effect does not have: ${explain(cause)}. ` +
        "Upgrade simpycity, or install version 4.2 of both"
      return Effect.fail(new SqlError({ reason: new ConnectionError({ cause, message, operation: "connect" }) }))
    })
  )
