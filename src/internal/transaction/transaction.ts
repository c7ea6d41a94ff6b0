/** A transaction on its connection: its statements in turn, and how it and its savepoints end. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { cleanUpMillis, detach, endsInTime, endsWithin, tidy, windDownMillis } from "../driver/deadlines.ts"
import { serverFields } from "../driver/errorFields.ts"
import type { Answer, Listener } from "../driver/flight.ts"
import type { Pool, Reserved } from "../driver/pool.ts"
import { isUnstarted, lostConnection } from "../driver/sqlErrors.ts"
import { silentServer, type Wire, wireOf } from "../driver/wire.ts"
import { countIn, countWriters, exchange, noteStatus, sendBehindOpening } from "./exchange.ts"
import { alreadyEnded, unknownOutcome } from "./failures.ts"
import { Level, type LevelOptions } from "./level.ts"
import type { Options } from "./options.ts"
import type { Request } from "./request.ts"
import { ServerState } from "./serverState.ts"
import { Turns } from "./turns.ts"

const deaf: Listener = { hear: () => {} }
const noSteps = (): ReadonlyArray<never> => []

export interface Beginning extends LevelOptions {
  /** Sent with the first statement. A transaction that is already open has none. */
  readonly begin?: string | undefined
  readonly options?: Options | undefined
}

export class Transaction {
  readonly root: Level
  /** Those of a `Database.transaction`. */
  readonly options: Options
  /** The settings and the arguments so far that may hold a secret, which an error at COMMIT could repeat. */
  readonly secrets: Set<unknown>
  private readonly connection: Reserved
  private readonly wire: Wire
  private readonly server: ServerState
  private readonly turns = new Turns((level) => this.cancel(level))
  private readonly giveBack: Effect.Effect<void>

  constructor(connection: Reserved, beginning: Beginning, giveBack = Effect.void) {
    this.root = new Level(undefined, beginning)
    this.options = beginning.options ?? {}
    this.secrets = new Set(beginning.settings.secrets)
    this.connection = connection
    this.wire = wireOf(connection)
    this.server = new ServerState(this.root, beginning.begin)
    this.giveBack = giveBack
  }

  /**
   * Holds a connection until `commit` or `rollBack`. These three are for an uninterruptible region, in which `restore`
   * makes the wait for the connection interruptible.
   */
  static open(
    pool: Pool,
    beginning: Beginning,
    restore: <A, E>(effect: Effect.Effect<A, E>) => Effect.Effect<A, E>
  ): Effect.Effect<Transaction, SqlError> {
    return Effect.suspend(() => {
      const scope = Scope.makeUnsafe()
      const giveBack = Scope.close(scope, Exit.void)
      return Effect.map(
        Effect.onError(restore(Scope.provide(pool.reserve, scope)), () => giveBack),
        (connection) => new Transaction(connection, beginning, giveBack)
      )
    })
  }

  get renamings(): string {
    return this.server.renamings
  }

  get isBusy(): boolean {
    return this.turns.running !== undefined
  }

  /** Fails the level with an error that its caller has no way to report. */
  fail(level: Level, error: SqlError): void {
    ;(this.server.abortedIn ?? level).failure ??= error
  }

  send(level: Level, request: Request): Effect.Effect<ReadonlyArray<Answer>, SqlError> {
    return Effect.suspend(() =>
      level.isOpen ? this.turns.take(level, this.exchange(level, request)) : Effect.fail(alreadyEnded())
    )
  }

  /** Gives the driver's own connection, and keeps all others waiting until the scope closes. */
  lend(level: Level, request: Omit<Request, "steps">): Effect.Effect<Reserved, SqlError, Scope.Scope> {
    const { connection, server, wire } = this
    const lent = Deferred.makeUnsafe<Reserved, SqlError>()
    const returned = Deferred.makeUnsafe<void>()
    const hold = this.exchange(level, { ...request, steps: noSteps }).pipe(
      Effect.tapError((error) => Deferred.fail(lent, error)),
      Effect.andThen(() => {
        wire.eavesdropper = request.listener
        for (const { guests } of server.hostsOf(level)) guests.add(level)
        return Effect.andThen(Deferred.succeed(lent, connection), Deferred.await(returned))
      }),
      Effect.map(() => {
        wire.eavesdropper = undefined
        noteStatus(wire, server, level)
      })
    )
    return Effect.andThen(
      Effect.acquireRelease(detach(this.turns.take(level, hold)), () => Deferred.succeed(returned, undefined)),
      Deferred.await(lent)
    )
  }

  /** For a savepoint that was made before we saw the transaction. */
  adopt(level: Level, name: string): void {
    this.server.adopt(level, name)
  }

  /** Ends a nested level in success. That takes no round trip, unless its settings have yet to be tried. */
  keep(level: Level): Effect.Effect<void, SqlError> {
    return Effect.suspend(() => {
      if (!level.isOpen) return Effect.fail(alreadyEnded())
      const { server, turns, wire } = this
      const { readOnly, settings } = level
      const settle = Effect.suspend(() => {
        const failure = level.hasEnded ? alreadyEnded() : (wire.lost ?? server.prepareToKeep(level))
        if (failure !== undefined) return Effect.fail(failure)
        level.state = "kept"
        server.releaseKept()
        return Effect.void
      })
      const tryOpening = Effect.suspend(() =>
        !server.hasSavepoint(level) && (readOnly === false || settings !== level.parent!.settings)
          ? this.exchange(level, { steps: noSteps, settings, listener: deaf })
          : Effect.void
      )
      level.state = "ending"
      return turns.take(level, Effect.andThen(tryOpening, settle), turns.hasWaitingIn(level) ? "last" : "first")
    })
  }

  /** Rolls a nested level back. */
  undo(level: Level): Effect.Effect<void> {
    return Effect.suspend(() => {
      if (level.hasEnded) return Effect.void
      const { server, turns, wire } = this
      const parent = level.parent!
      this.stop(level)
      const work = Effect.suspend(() => {
        if (this.root.hasEnded || !server.hasSavepoint(level)) return Effect.void
        server.undo(level)
        // After a failure the server has already given up the savepoint's locks, so the rest can wait for a statement.
        if (wire.status === "E") return Effect.void
        return this.exchange(parent, { steps: noSteps, settings: parent.settings, listener: deaf })
      })
      return tidy(turns.take(parent, work, "first"))
    })
  }

  commit(listener: Listener): Effect.Effect<void, SqlError> {
    const { root, server, wire } = this
    let underWay = false
    const work = Effect.suspend(() => {
      const failure = root.failure ?? wire.lost ?? server.prepareToKeep(root)
      if (failure !== undefined) return Effect.fail(failure)
      underWay = true
      // Deferred triggers run now, and under the transaction's own settings.
      const sending = sendBehindOpening(wire, server, root, [{ sql: "COMMIT" }], { listener, settings: root.settings })
      return Effect.flatMap(sending, ({ answers, error, sent }) => {
        if (error === undefined || answers.length > 0) return Effect.sync(() => void (root.state = "kept"))
        underWay = sent && !isUnstarted(error) && serverFields(error) === undefined
        return Effect.fail(underWay ? unknownOutcome(error) : error)
      })
    })
    return Effect.suspend(() => {
      if (root.state !== "open") return Effect.fail(alreadyEnded())
      root.state = "ending"
      return Effect.flatMap(this.end(Effect.onError(work, () => this.sendRollback())), (exit) => {
        if (exit !== undefined) return exit
        const lost = lostConnection(silentServer)
        if (!underWay) return Effect.fail(lost)
        const message =
          "COMMIT was not answered after an interruption, so its outcome is unknown: it may have committed"
        return Effect.andThen(Effect.logWarning(message), Effect.fail(unknownOutcome(lost)))
      })
    })
  }

  rollBack(): Effect.Effect<void> {
    return Effect.suspend(() => {
      if (this.root.state !== "open") return Effect.void
      this.stop(this.root)
      return Effect.asVoid(this.end(this.sendRollback()))
    })
  }

  /** Whether a level that is about to be rolled back has written, or `undefined` if the server does not say in time. */
  hasWritten(level: Level): Effect.Effect<boolean | undefined> {
    const { server } = this
    const ask = Effect.suspend(() => {
      if (level === this.root ? !server.hasBegun : !server.hasSavepoint(level)) return Effect.succeed(false)
      const asking = this.exchange(level, {
        steps: () => [countWriters],
        settings: level.settings,
        listener: deaf,
        reads: true
      })
      // A level has an id only if all that it is in have one.
      return Effect.map(asking, ([answer]) => countIn(answer!) >= level.path.length)
    })
    return Effect.flatMap(detach(Effect.orElseSucceed(this.turns.take(level, ask), () => undefined)), (fiber) =>
      Effect.flatMap(endsWithin(fiber, windDownMillis), (ended) => (ended ? Fiber.join(fiber) : Effect.undefined))
    )
  }

  private exchange(level: Level, request: Request): Effect.Effect<ReadonlyArray<Answer>, SqlError> {
    return Effect.suspend(() => exchange(this.wire, this.server, level, request))
  }

  /** Cancelling aborts the level, so in a stream it waits to see whether the stream is ending in success. */
  private cancel({ stream }: Level): void {
    if (stream === undefined) this.wire.cancel()
    else this.wire.cancel(windDownMillis, () => stream.state !== "ending")
  }

  private stop(level: Level): void {
    const { running } = this.turns
    level.state = "undone"
    if (running !== undefined && level.contains(running)) this.cancel(running)
  }

  private sendRollback(): Effect.Effect<void> {
    return Effect.suspend(() => {
      this.root.state = "undone"
      if (this.wire.status === "I" || !this.server.hasBegun) return Effect.void
      return Effect.asVoid(this.wire.sendReserved([{ sql: "ROLLBACK" }], deaf))
    })
  }

  /** Runs the last work and gives the connection back. Gives no exit if the server did not answer in time. */
  private end<E>(work: Effect.Effect<void, E>): Effect.Effect<Exit.Exit<void, E> | undefined> {
    return Effect.flatMap(detach(this.turns.take(this.root, work)), (fiber) =>
      Effect.flatMap(endsInTime(fiber, cleanUpMillis), (ended) => {
        if (!ended) this.wire.discard(silentServer)
        return Effect.as(this.giveBack, ended ? fiber.pollUnsafe() : undefined)
      })
    )
  }
}
