/** The queue for a transaction's connection. Work that has started runs to its end, whatever becomes of its caller. */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type { SqlError } from "effect/sql/SqlError"
import type { Level } from "./level.ts"

export type Done<A> = (exit: Exit.Exit<A, SqlError>) => void

/** It takes a callback, since as an Effect it would need a fiber of its own for each statement. */
export type Work<A> = (done: Done<A>) => void

export type Place = "first" | "last"

interface Turn {
  readonly level: Level
  readonly start: () => void
  withdrawn: boolean
}

export class Turns {
  private current: Turn | undefined
  private readonly waiting: Array<Turn> = []
  private advancing = false
  private readonly onAbandoned: (level: Level) => void

  /** `onAbandoned` hears that the caller of the running work was interrupted. */
  constructor(onAbandoned: (level: Level) => void) {
    this.onAbandoned = onAbandoned
  }

  get running(): Level | undefined {
    return this.current?.level
  }

  hasWaitingIn(level: Level): boolean {
    return this.waiting.some((turn) => !turn.withdrawn && level.contains(turn.level))
  }

  /** An interruption withdraws work that has not started. */
  take<A>(level: Level, work: Work<A>, place: Place = "last"): Effect.Effect<A, SqlError> {
    return Effect.callback((resume) => {
      const turn = this.add(level, work, place, resume)
      return Effect.sync(() => {
        turn.withdrawn = true
        if (this.current === turn) this.onAbandoned(level)
      })
    })
  }

  /** Queues the work at once and for good, and gives what waits for it. */
  submit<A>(level: Level, work: Work<A>, place: Place = "last"): Effect.Effect<Exit.Exit<A, SqlError>> {
    const outcome = Deferred.makeUnsafe<Exit.Exit<A, SqlError>>()
    this.add(level, work, place, (exit) => Deferred.doneUnsafe(outcome, Effect.succeed(exit)))
    return Deferred.await(outcome)
  }

  private add<A>(level: Level, work: Work<A>, place: Place, tell: Done<A>): Turn {
    const done: Done<A> = (exit) => {
      this.current = undefined
      // The caller goes on first, so that the end of its savepoint can come before the statement of another fiber.
      tell(exit)
      this.advance()
    }
    const start = (): void => {
      try {
        work(done)
      } catch (defect) {
        done(Exit.die(defect))
      }
    }
    const turn: Turn = { level, start, withdrawn: false }
    if (place === "first") this.waiting.unshift(turn)
    else this.waiting.push(turn)
    this.advance()
    return turn
  }

  /** A loop, since on a lost connection any number of turns end at once. */
  private advance(): void {
    if (this.advancing) return
    this.advancing = true
    while (this.current === undefined && this.waiting.length > 0) {
      const turn = this.waiting.shift()!
      if (turn.withdrawn) continue
      this.current = turn
      turn.start()
    }
    this.advancing = false
  }
}
