/** Stops what a connection is running, and gives the connection up where that cannot be done safely. */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import { cancelDelayMillis, cleanUpMillis, endsWithin } from "./deadlines.ts"
import { serverFields } from "./errorFields.ts"
import { Flight, type Landing } from "./flight.ts"
import type { Physical } from "./internals.ts"
import { lostConnection } from "./sqlErrors.ts"

export const silentServer = "The server did not answer after an interruption, so the connection was closed"

const queryCanceled = "57014"

interface CancelOptions {
  readonly delay?: number
  /** Asked when the delay is over. */
  readonly isWanted?: () => boolean
  /**
   * If a statement ends by itself first, the request could stop a later one, so the driver closes the connection. A
   * transaction cannot afford that. With this it waits in `settle` instead.
   */
  readonly keep?: boolean
}

export class Canceller {
  private readonly physical: Physical
  private cancelled: object | undefined
  private request: Fiber.Fiber<void> | undefined
  private isInDoubt = false

  constructor(physical: Physical) {
    this.physical = physical
  }

  /** Stops what is running now, if it still is after the delay. If the server does not answer, the connection goes. */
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
        this.request = request
      }
      ifStillRunning(cleanUpMillis, () => this.discard(silentServer))
    })
  }

  /** The server closes a cancel request once it has signalled the session, which ignores the signal while it is idle. */
  settle(landing: Landing, next: (landing: Landing) => void): void {
    const { physical, request } = this
    if (request === undefined) return next(landing)
    this.request = undefined
    if (physical.deadWith !== undefined || serverFields(landing.error)?.code === queryCanceled) return next(landing)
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

  /** With `multiplex` others may be waiting too, so the pool only stops lending the connection, and closes it after them. */
  retireUnless(isAnswered: () => boolean): void {
    setTimeout(() => isAnswered() || this.physical.retireHooks.forEach((hook) => hook()), cleanUpMillis).unref()
  }
}
