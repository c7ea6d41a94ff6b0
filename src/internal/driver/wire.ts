/** One physical connection, as a place to send flights. */
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import type * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as Cause from "effect/Cause"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type { SqlError } from "effect/sql/SqlError"
import { parsingSettings } from "../text/settingNames.ts"
import { Canceller } from "./canceller.ts"
import { Flight, type Landing, type Listener, type Step } from "./flight.ts"
import { type Message, type Physical, physicalOf, type PipelineEntry } from "./internals.ts"
import { PreparedStatements } from "./prepared.ts"
import { lostConnection, queryError } from "./sqlErrors.ts"

export class Wire {
  /** Takes the notices of what the driver itself is running. */
  eavesdropper: Listener | undefined
  readonly canceller: Canceller
  private readonly physical: Physical
  private readonly cache: PreparedStatements | undefined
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
    this.canceller.cancel()
  })

  constructor(physical: Physical) {
    const { config, dispatch, notifyPipelineIdle } = physical
    const capacity = config.prepare === false ? 0 : (config.preparedStatementCacheSize ?? 100)
    this.physical = physical
    this.canceller = new Canceller(physical)
    this.cache = capacity > 0 ? new PreparedStatements(capacity) : undefined
    physical.dispatch = (message) => {
      if (message._tag !== "DataRow") this.observe(message)
      dispatch(message)
    }
    // A flush that was scheduled before the connection was reserved would drop the reader of the reservation's statement.
    physical.notifyPipelineIdle = () => {
      if (physical.consumer === undefined || physical.consumer === physical.pipelineConsumer) notifyPipelineIdle()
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
    Effect.runFork(this.sendReserved(steps, listener)).addObserver((exit) =>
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
    const abandon = Effect.sync(() => this.canceller.retireUnless(() => Deferred.isDoneUnsafe(entry.deferred)))
    const answered = Effect.onInterrupt(Deferred.await(entry.deferred), () => abandon)
    return Effect.match(answered, {
      onSuccess: (): Landing => flight,
      onFailure: (lost): Landing => Object.assign(flight, { error: flight.error ?? lost })
    })
  }
}

const wires = new WeakMap<Physical, Wire>()

export const wireOf = (connection: PgConnection.PgConnection): Wire => {
  const physical = physicalOf(connection)
  let wire = wires.get(physical)
  if (wire === undefined) wires.set(physical, (wire = new Wire(physical)))
  return wire
}
