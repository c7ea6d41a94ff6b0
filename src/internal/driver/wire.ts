/** One physical connection, as a place to send flights. */
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import type * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as Cause from "effect/Cause"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import type { SqlError } from "effect/sql/SqlError"
import { parsingSettings } from "../text/settingNames.ts"
import { cancelDelayMillis, cleanUpMillis, endsWithin } from "./deadlines.ts"
import { serverFields } from "./errorFields.ts"
import { Flight, type Landing, type Listener, type Step } from "./flight.ts"
import { type Message, type Physical, physicalOf, type PipelineEntry } from "./internals.ts"
import { PreparedStatements } from "./prepared.ts"
import { lostConnection, queryError } from "./sqlErrors.ts"

export const silentServer = "The server did not answer after an interruption, so the connection was closed"

const queryCanceled = "57014"

interface CancelOptions {
  readonly delay?: number
  /** Asked when the delay is over. */
  readonly isWanted?: () => boolean
  readonly keep?: boolean
}

export class Wire {
  /** Takes the notices of what the driver itself is running. */
  eavesdropper: Listener | undefined
  private readonly physical: Physical
  private readonly cache: PreparedStatements | undefined
  private cancelled: object | undefined
  private cancelRequest: Fiber.Fiber<void> | undefined
  private isInDoubt = false
  /** Who waits in `send`. There is one at a time, so what serves it is made once. */
  private sender: ((landing: Effect.Effect<Landing>) => void) | undefined
  private readonly wakeSender = (landing: Landing): void => {
    const { sender } = this
    this.sender = undefined
    sender!(Effect.succeed(landing))
  }
  private readonly drain = Effect.callback<void>((drained) => {
    if (this.sender === undefined) return drained(Effect.void)
    this.sender = () => drained(Effect.void)
    this.cancel()
  })

  constructor(physical: Physical) {
    const { config, dispatch } = physical
    const capacity = config.prepare === false ? 0 : (config.preparedStatementCacheSize ?? 100)
    this.physical = physical
    this.cache = capacity > 0 ? new PreparedStatements(capacity) : undefined
    physical.dispatch = (message) => {
      if (message._tag !== "DataRow") this.observe(message)
      dispatch(message)
    }
  }

  get status(): PgProtocol.TransactionStatus {
    return this.physical.transactionStatus
  }

  get lost(): SqlError | undefined {
    return this.physical.deadWith
  }

  /** For a caller that has the connection to itself. */
  launch(steps: ReadonlyArray<Step>, listener: Listener, onLanding: (landing: Landing) => void): void {
    const { physical } = this
    const flight = this.board(steps, listener)
    if (!(flight instanceof Flight)) return onLanding(flight)
    flight.onLanding = onLanding
    physical.consumer = flight
    try {
      physical.session.socket.write(flight.frame)
    } catch (cause) {
      physical.fatal(lostConnection("PgConnection: Failed to write query", cause))
    }
  }

  /** As `launch`, on a reserved connection. The driver's statements that are already waiting for it go first. */
  launchInTurn(steps: ReadonlyArray<Step>, listener: Listener, onLanding: (landing: Landing) => void): void {
    const { wire } = this.physical
    const sending: Effect.Effect<Landing> = Effect.suspend(() =>
      wire.waiters.size === 0
        ? this.sendReserved(steps, listener)
        : Effect.andThen(wire.withPermit(Effect.void), Effect.andThen(Effect.yieldNow, sending))
    )
    Effect.runFork(sending).addObserver((exit) =>
      onLanding(Exit.isSuccess(exit) ? exit.value : this.unsent(queryError("Failed to send", Cause.squash(exit.cause))))
    )
  }

  /** As `launch`. An interruption cancels the flight, and waits for it to land. */
  send(steps: ReadonlyArray<Step>, listener: Listener): Effect.Effect<Landing> {
    return Effect.callback((resume) => {
      this.sender = resume
      this.launch(steps, listener, this.wakeSender)
      return this.drain
    })
  }

  /** For a connection that others use too. With `multiplex` they share the wire, so an interruption cancels nothing. */
  sendShared(steps: ReadonlyArray<Step>, listener: Listener): Effect.Effect<Landing> {
    const { config, owner } = this.physical
    return config.multiplex
      ? Effect.flatten(owner.withPermit(Effect.sync(() => this.enqueue(steps, listener))))
      : owner.withPermit(this.send(steps, listener))
  }

  sendReserved(steps: ReadonlyArray<Step>, listener: Listener): Effect.Effect<Landing> {
    return this.physical.wire.withPermit(this.send(steps, listener))
  }

  /**
   * Stops what is running now, if it still is after the delay. If the server does not answer, the connection goes.
   *
   * So it does if the statement ends by itself first, since the request could then stop a later one. A transaction cannot
   * afford that, so with `keep` it waits in `afterCancel` instead.
   */
  cancel({ delay = cancelDelayMillis, isWanted, keep }: CancelOptions = {}): void {
    const { physical } = this
    const running = physical.consumer
    if (running === undefined) return
    const ifStillRunning = (millis: number, act: () => void): void =>
      void setTimeout(() => physical.consumer === running && act(), millis).unref()
    ifStillRunning(delay, () => {
      if (this.cancelled === running || isWanted?.() === false) return
      this.cancelled = running
      const request = Effect.runFork(physical.cancel)
      if (keep && running instanceof Flight) {
        physical.cancelPending = false
        this.cancelRequest = request
      }
      ifStillRunning(cleanUpMillis, () => this.discard(silentServer))
    })
  }

  /** The server closes a cancel request once it has signalled the session, which ignores the signal while it is idle. */
  afterCancel(landing: Landing, next: (landing: Landing) => void): void {
    const request = this.cancelRequest
    if (request === undefined) return next(landing)
    this.cancelRequest = undefined
    if (this.lost !== undefined || serverFields(landing.error)?.code === queryCanceled) return next(landing)
    this.isInDoubt = true
    Effect.runFork(endsWithin(request, cleanUpMillis)).addObserver((exit) => {
      if (Exit.isFailure(exit) || !exit.value) this.discard(silentServer)
      next(landing)
    })
  }

  /** Before another caller gets the connection. A pooler or a proxy may still be holding a cancel request. */
  discardIfInDoubt(): void {
    if (this.isInDoubt) this.discard("The connection was closed after a cancel request that stopped nothing")
  }

  /** Fails whatever waits on the connection, and has the pool replace it. */
  discard(why: string): void {
    const { cancel, consumer } = this.physical
    if (consumer !== undefined && consumer !== this.cancelled) Effect.runFork(cancel)
    this.physical.fatal(lostConnection(why))
  }

  /** Sees what the driver drops, and the driver's own statements. */
  private observe(message: Message): void {
    if (message._tag === "CommandComplete") {
      if (message.commandTag === "DISCARD ALL" || message.commandTag === "DEALLOCATE ALL") this.cache?.dropAll()
    } else if (message._tag === "ParameterStatus") {
      if (parsingSettings.has(message.name.toLowerCase())) this.cache?.report(message.name, message.value)
    } else if (message._tag === "NoticeResponse") {
      const { consumer, pipelineHead, pipelineInFlight } = this.physical
      const reader = pipelineInFlight[pipelineHead]?.machine ?? consumer
      const listener = reader instanceof Flight ? reader.listener : this.eavesdropper
      listener?.hear(message.fields)
    }
  }

  private board(steps: ReadonlyArray<Step>, listener: Listener): Flight | Landing {
    if (this.lost !== undefined || steps.length === 0) return this.unsent(this.lost)
    try {
      return new Flight(this.physical, this.cache, steps, listener)
    } catch (cause) {
      return this.unsent(queryError("PgConnection: Failed to encode query", cause))
    }
  }

  private unsent(error: SqlError | undefined): Landing {
    return { answers: [], error, status: this.status, sent: false, outdated: false }
  }

  /** Joins the driver's own pipeline, and gives what waits for the answer. */
  private enqueue(steps: ReadonlyArray<Step>, listener: Listener): Effect.Effect<Landing> {
    const { physical } = this
    const flight = this.board(steps, listener)
    if (!(flight instanceof Flight)) return Effect.succeed(flight)
    const entry: PipelineEntry = { plan: flight, machine: flight, deferred: Deferred.makeUnsafe(), abandoned: false }
    flight.onLanding = () => physical.finishPipelineEntry(entry, Effect.void)
    physical.pipelinePending.push(entry)
    physical.consumer = physical.pipelineConsumer
    physical.schedulePipelineFlush()
    const retireIfStuck = Effect.sync(() => {
      // Others may be waiting behind it, so the pool only stops lending the connection, and closes it after them.
      const retire = (): void =>
        void (Deferred.isDoneUnsafe(entry.deferred) || physical.retireHooks.forEach((hook) => hook()))
      setTimeout(retire, cleanUpMillis).unref()
    })
    return Effect.match(
      Effect.onInterrupt(Deferred.await(entry.deferred), () => retireIfStuck),
      {
        onSuccess: (): Landing => flight,
        onFailure: (lost): Landing => Object.assign(flight, { error: flight.error ?? lost })
      }
    )
  }
}

const wires = new WeakMap<Physical, Wire>()

export const wireOf = (connection: PgConnection.PgConnection): Wire => {
  const physical = physicalOf(connection)
  let wire = wires.get(physical)
  if (wire === undefined) wires.set(physical, (wire = new Wire(physical)))
  return wire
}
