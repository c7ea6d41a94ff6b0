/** A transaction on its connection: its statements in turn, and how it and its savepoints end. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { silentServer } from "../driver/canceller.ts"
import { awaitFor, awaitInTime, cleanUpMillis, detach, lingerMillis, windDownMillis } from "../driver/deadlines.ts"
import { serverFields } from "../driver/errorFields.ts"
import type { Answer, Listener } from "../driver/flight.ts"
import { savepointName } from "../driver/internals.ts"
import type { Pool, Reserved } from "../driver/pool.ts"
import { isUnstarted, lostConnection } from "../driver/sqlErrors.ts"
import { type Wire, wireOf } from "../driver/wire.ts"
import { countIn, countWriters, Exchange } from "./exchange.ts"
import { alreadyEnded, unknownOutcome } from "./failures.ts"
import { lendTurn } from "./lending.ts"
import { Level, type LevelOptions } from "./level.ts"
import type { Options } from "./options.ts"
import type { Request } from "./request.ts"
import { ServerState } from "./serverState.ts"
import { type Done, Turns, type Work } from "./turns.ts"

const deaf: Listener = { hear: () => {} }
const noSteps = (): ReadonlyArray<never> => []
const commitSteps = [{ sql: "COMMIT" }]

/** Sends only what the level needs in front of a statement. */
const openingOf = ({ settings }: Level): Request => ({ steps: noSteps, settings, listener: deaf })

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
  private readonly exchange: Exchange
  private readonly turns = new Turns((level) => this.cancel(level))
  private readonly giveBack: Effect.Effect<void>

  /** Without `giveBack`, the connection is the application's. */
  constructor(connection: Reserved, beginning: Beginning, giveBack?: Effect.Effect<void>) {
    this.root = new Level(undefined, beginning)
    this.options = beginning.options ?? {}
    this.secrets = new Set(beginning.settings.secrets)
    this.connection = connection
    this.wire = wireOf(connection)
    this.server = new ServerState(this.root, beginning.begin)
    this.exchange = new Exchange(this.wire, this.server, giveBack === undefined)
    this.giveBack = giveBack ?? Effect.void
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
      return Effect.matchCauseEffect(restore(Scope.provide(pool.reserve, scope)), {
        onSuccess: (reserved) =>
          Effect.succeed(new Transaction(reserved, beginning, pool.isLent ? undefined : giveBack)),
        onFailure: (cause) => Effect.andThen(giveBack, Effect.failCause(cause))
      })
    })
  }

  get renamings(): string {
    const { path, role } = this.server.renamings
    return role === "" ? path : `${path}\0${role}`
  }

  get rollbacks(): number {
    return this.server.rollbacks
  }

  get isBusy(): boolean {
    return this.turns.running !== undefined
  }

  /** Fails the level with an error that its caller has no way to report. */
  fail(level: Level, error: SqlError): void {
    const failed = this.server.abortedIn ?? level
    failed.failure ??= error
  }

  /** The plain `sql.withTransaction` in a level, at the client's depth. It may have begun before we saw the transaction. */
  plainChildOf(level: Level, depth: number): Level {
    if (level.plainChild === undefined) {
      level.plainChild = new Level(level, { settings: level.settings })
      this.server.adopt(level.plainChild, savepointName(depth))
    }
    return level.plainChild
  }

  send(level: Level, request: Request): Effect.Effect<ReadonlyArray<Answer>, SqlError> {
    if (!level.isOpen) return Effect.fail(alreadyEnded())
    return this.turns.take(level, (done) => this.exchange.run(level, request, done))
  }

  /** Has a statement go out with the next one, and says so, unless a rollback since it was right may make it fail. */
  postpone(level: Level, sql: string, rollbacks: number): Effect.Effect<boolean, SqlError> {
    const { server } = this
    return this.turns.take(level, (done) => {
      const isSafe = server.rollbacks === rollbacks && server.abortedIn === undefined
      if (isSafe) server.owe(sql)
      done(Exit.succeed(isSafe))
    })
  }

  /** Gives the driver's own connection, and keeps all others waiting until the scope closes. */
  lend(level: Level, request: Omit<Request, "steps">): Effect.Effect<Reserved, SqlError, Scope.Scope> {
    return Effect.as(lendTurn(this.exchange, this.turns, level, request), this.connection)
  }

  /** Ends a nested level in success. That takes no round trip, unless its settings have yet to be tried. */
  keep(level: Level): Effect.Effect<void, SqlError> {
    const { exchange, server, turns, wire } = this
    const settle = (): Exit.Exit<void, SqlError> => {
      const failure = level.hasEnded ? alreadyEnded() : (wire.lost ?? server.prepareToKeep(level))
      if (failure !== undefined) return Exit.fail(failure)
      level.state = "kept"
      server.releaseKept()
      return Exit.void
    }
    const work: Work<void> = (done) => {
      const mayBeRefused = level.readOnly === false || level.settings !== level.parent!.settings
      if (!mayBeRefused || server.hasSavepoint(level)) return done(settle())
      exchange.run(level, openingOf(level), (exit) => done(Exit.isSuccess(exit) ? settle() : Exit.asVoid(exit)))
    }
    return Effect.suspend(() => {
      if (!level.isOpen) return Effect.fail(alreadyEnded())
      level.state = "ending"
      return turns.take(level, work, turns.hasWaitingIn(level) ? "last" : "first")
    })
  }

  /** Rolls a nested level back. That will happen in its turn anyway, so an interrupted caller does not wait. */
  undo(level: Level): Effect.Effect<void> {
    const { exchange, root, server, turns, wire } = this
    const parent = level.parent!
    const work: Work<unknown> = (done) => {
      if (root.hasEnded || !server.hasSavepoint(level)) return done(Exit.void)
      server.undo(level)
      // After a failure the server has already given up the savepoint's locks, so the rest can wait for a statement.
      if (wire.status === "E") done(Exit.void)
      else exchange.run(parent, openingOf(parent), done)
    }
    return Effect.suspend(() => {
      if (level.hasEnded) return Effect.void
      this.stop(level)
      return Effect.asVoid(awaitInTime(turns.submit(parent, work, "first"), 0))
    })
  }

  commit(listener: Listener): Effect.Effect<void, SqlError> {
    const { exchange, root, server, wire } = this
    let underWay = false
    const work: Work<void> = (done) => {
      const fail = (error: SqlError): void => this.sendRollback(() => done(Exit.fail(error)))
      const failure = root.failure ?? wire.lost ?? server.prepareToKeep(root)
      if (failure !== undefined) return fail(failure)
      underWay = true
      // Deferred triggers run now, and under the transaction's own settings.
      exchange.launchBehindOpening(
        root,
        commitSteps,
        { listener, settings: root.settings },
        ({ answers, error, sent }) => {
          if (error === undefined || answers.length > 0) {
            root.state = "kept"
            return done(Exit.void)
          }
          underWay = sent && !isUnstarted(error) && serverFields(error) === undefined
          fail(underWay ? unknownOutcome(error) : error)
        }
      )
    }
    const abandon = (): Effect.Effect<never, SqlError> => {
      const lost = lostConnection(silentServer)
      if (!underWay) return Effect.fail(lost)
      const message = "COMMIT was not answered after an interruption, so its outcome is unknown: it may have committed"
      return Effect.andThen(Effect.logWarning(message), Effect.fail(unknownOutcome(lost)))
    }
    return Effect.suspend(() => {
      if (root.state !== "open") return Effect.fail(alreadyEnded())
      root.state = "ending"
      return Effect.flatMap(awaitInTime(this.turns.submit(root, work), cleanUpMillis), (exit) => {
        // Before the connection is closed, which fails the work.
        const outcome = exit ?? abandon()
        return Effect.andThen(this.release(exit !== undefined), outcome)
      })
    })
  }

  /** Nothing depends on its answer, so an interrupted caller soon leaves it behind. Several such waits cannot add up. */
  rollBack(): Effect.Effect<void> {
    return Effect.suspend(() => {
      if (this.root.state !== "open") return Effect.void
      this.stop(this.root)
      const answered = this.turns.submit(this.root, (done) => this.sendRollback(done))
      return Effect.flatMap(awaitInTime(answered, lingerMillis), (exit) => {
        if (exit !== undefined) return this.release(true)
        const rest = Effect.flatMap(awaitFor(answered, cleanUpMillis), (late) => this.release(late !== undefined))
        return Effect.asVoid(detach(rest))
      })
    })
  }

  /** Whether a level that is about to be rolled back has written, or `undefined` if the server does not say in time. */
  hasWritten(level: Level): Effect.Effect<boolean | undefined> {
    const { exchange, options, root, server, turns } = this
    const isReadOnly = options.readOnly || options.replica || level.path.some(({ readOnly }) => readOnly)
    if (isReadOnly || !level.mayHaveWritten) return Effect.succeed(false)
    const ask: Work<boolean> = (done) => {
      if (level === root ? !server.hasBegun : !server.hasSavepoint(level)) return done(Exit.succeed(false))
      // A level has an id only if all that it is in have one.
      exchange.run(level, { ...openingOf(level), steps: () => [countWriters], reads: true }, (exit) =>
        done(Exit.map(exit, ([answer]) => countIn(answer!) >= level.path.length))
      )
    }
    return awaitFor(
      Effect.orElseSucceed(turns.take(level, ask), () => undefined),
      windDownMillis
    )
  }

  /** Cancelling aborts the level, so in a stream it waits to see whether the stream is ending in success. */
  private cancel({ stream }: Level): void {
    if (stream === undefined) this.wire.canceller.cancel({ keep: true })
    else this.wire.canceller.cancel({ keep: true, delay: windDownMillis, isWanted: () => stream.state !== "ending" })
  }

  private stop(level: Level): void {
    const { running } = this.turns
    level.state = "undone"
    if (running !== undefined && level.contains(running)) this.cancel(running)
  }

  private sendRollback(done: Done<void>): void {
    this.root.state = "undone"
    if (this.wire.status === "I" || !this.server.hasBegun) done(Exit.void)
    else this.exchange.launch([{ sql: "ROLLBACK" }], deaf, () => done(Exit.void))
  }

  private release(isAnswered: boolean): Effect.Effect<void> {
    if (isAnswered) this.wire.canceller.discardIfInDoubt()
    else this.wire.canceller.discard(silentServer)
    return this.giveBack
  }
}
