/** The driver's pool, on sessions that we log in ourselves. */
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Reactivity from "effect/reactivity/Reactivity"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { checkDriver } from "../driver/check.ts"
import type { Client } from "../driver/driver.ts"
import { Dialogue } from "./dialogue.ts"
import { findSession } from "./failover.ts"
import { connectionError } from "./failures.ts"
import type { Session } from "./login.ts"
import { cancelKeyOf } from "./messages.ts"
import type { Route, Server } from "./route.ts"
import type { PoolOptions, Resolved } from "./settings.ts"
import { type Link, DriverSocket } from "./socket.ts"
import { watchOver } from "./watch.ts"

export const makeClient = (config: PgClient.PgPoolConfig): Effect.Effect<Client, SqlError, Scope.Scope> =>
  Effect.flatMap(Reactivity.make, (reactivity) =>
    Effect.tap(Effect.provideService(PgClient.make(config), Reactivity.Reactivity, reactivity), checkDriver)
  )

const sendCancel = async (server: Server | undefined, request: Uint8Array, signal: AbortSignal): Promise<Link> => {
  if (server === undefined) throw new Error("The session to cancel has ended")
  const dialogue = new Dialogue(server, undefined, signal)
  if (server.encryption !== undefined) {
    await dialogue.encrypt(server.encryption)
    if (!dialogue.encrypted) throw new Error("The secret of a session with TLS is not sent without it")
  }
  dialogue.send(request)
  dialogue.handOver()
  return { socket: dialogue.socket }
}

/** A connection that is given up is closed first, and its statement cancelled after. */
const cancelGrace = 10_000

/** The password that replaces the servers' own, for each login anew. */
const passwordOf = (
  { password }: PoolOptions,
  { timeout }: Route
): Effect.Effect<Redacted.Redacted | undefined, SqlError> =>
  Effect.isEffect(password)
    ? Effect.timeoutOrElse(password, {
        duration: timeout,
        orElse: () => Effect.fail(connectionError("Could not connect: the password option timed out"))
      })
    : Effect.succeed(password)

export const clientFor = Effect.fnUntraced(function* (
  { config, route }: Resolved,
  options: PoolOptions
): Effect.fn.Return<Client, SqlError, Scope.Scope> {
  const context = yield* Effect.context<never>()
  const serverByCancelKey = new Map<string, Server>()

  const logIn = Effect.flatMap(passwordOf(options, route), (password) =>
    Effect.tryPromise({ try: (signal) => findSession(route, password, signal), catch: (error) => error as SqlError })
  )

  const linkTo = (session: Session): Link => {
    const { cancelKey, server, socket, unread } = session
    serverByCancelKey.set(cancelKey, server)
    socket.once("close", () => setTimeout(() => serverByCancelKey.delete(cancelKey), cancelGrace).unref())
    return { socket, unread, watch: watchOver(session, route) }
  }

  /** The sessions that wait for their fiber to ask for a socket. */
  const loggedIn = new Map<unknown, Session>()

  const stream = (): DriverSocket => {
    const waiting = loggedIn.get(Fiber.getCurrent())
    loggedIn.delete(Fiber.getCurrent())
    return new DriverSocket(async (greeting, signal) => {
      const cancelKey = cancelKeyOf(greeting)
      if (cancelKey !== undefined) return sendCancel(serverByCancelKey.get(cancelKey), greeting, signal)
      return linkTo(waiting ?? (await Effect.runPromiseWith(context)(logIn, { signal })))
    })
  }

  // The driver hides a socket's error behind "Failed to connect". It runs its `password` Effect just before it asks for the
  // socket, in the connection's scope, and passes that one's failure on. So that is where we log in.
  const logInFirst = Effect.gen(function* () {
    const fiber = yield* Effect.fiber
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        loggedIn.get(fiber)?.socket.destroy()
        loggedIn.delete(fiber)
      })
    )
    const session = yield* Effect.uninterruptibleMask((restore) =>
      Effect.tap(restore(logIn), (opened) => Effect.sync(() => loggedIn.set(fiber, opened)))
    )
    if (fiber.cache.tracerEnabled && !route.withheld) {
      yield* Effect.annotateCurrentSpan({
        "server.address": session.server.name || session.server.address,
        "server.port": session.server.port
      })
    }
    return Redacted.make("")
  }) as Effect.Effect<Redacted.Redacted>

  const client = yield* makeClient({
    ...config,
    stream,
    ssl: false,
    password: logInFirst,
    connectTimeout: Duration.infinity
  })

  // Others read `config` to reach the same database, as `PgMigrator` does. They get our socket only where they must.
  const isPlain = route.servers.length === 1 && !route.withheld && (config.ssl || !route.servers[0]!.encryption)
  const { connectTimeout, password, ssl } = config
  return Object.assign(client, {
    config: { ...client.config, connectTimeout, password, ...(isPlain && { ssl, stream: undefined }) }
  })
})
