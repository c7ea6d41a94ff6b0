/** The queue for a transaction's connection. Work that has started runs to its end, whatever becomes of its caller. */
import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import type { Level } from "./level.ts"

interface Turn {
  readonly level: Level
  readonly start: (onExit: () => void) => void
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

  take<A, E>(level: Level, work: Effect.Effect<A, E>, place: "last" | "first" = "last"): Effect.Effect<A, E> {
    return Effect.callback((resume) => {
      const turn: Turn = {
        level,
        withdrawn: false,
        start: (onExit) =>
          Effect.runFork(work).addObserver((exit: Exit.Exit<A, E>) => {
            this.current = undefined
            // The caller goes on first, so that the end of its savepoint can come before the statement of another fiber.
            resume(exit)
            onExit()
          })
      }
      if (place === "first") this.waiting.unshift(turn)
      else this.waiting.push(turn)
      this.advance()
      return Effect.sync(() => {
        turn.withdrawn = true
        if (this.current === turn) this.onAbandoned(level)
      })
    })
  }

  /** A loop, since on a lost connection any number of turns end at once. */
  private readonly advance = (): void => {
    if (this.advancing) return
    this.advancing = true
    while (this.current === undefined && this.waiting.length > 0) {
      const turn = this.waiting.shift()!
      if (turn.withdrawn) continue
      this.current = turn
      turn.start(this.advance)
    }
    this.advancing = false
  }
}
