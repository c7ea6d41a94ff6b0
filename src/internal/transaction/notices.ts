/** Takes what the server says while a statement runs to the caller's handler, or else to the log. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import { awaitInTime } from "../driver/deadlines.ts"
import type { Listener } from "../driver/flight.ts"
import { scrubberFor } from "../failure/secrets.ts"

/** What a statement said with `RAISE NOTICE`, `RAISE WARNING` or the like. */
export interface Notice {
  /** In English, whatever the server's language. */
  readonly severity: "WARNING" | "NOTICE" | "INFO" | "LOG" | "DEBUG"
  /** The SQLSTATE: `01000` for a plain warning, and `00000` for a plain notice. */
  readonly code: string
  readonly message: string
  readonly detail: string | undefined
  readonly hint: string | undefined
  /** The server's call stack. */
  readonly where: string | undefined
}

type Handler = (notice: Notice) => Effect.Effect<unknown>

const log: Handler = ({ message, severity, ...rest }) =>
  Effect.annotateLogs(
    severity === "WARNING" ? Effect.logWarning(message) : Effect.logDebug(message),
    Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== undefined))
  )

const CurrentHandler = Context.Reference<Handler>("simpycity/Database/NoticeHandler", { defaultValue: () => log })

/** The notices of the handler's own statements go to the handler around it. */
export const withHandler = <A, E, R, R2>(
  effect: Effect.Effect<A, E, R>,
  handler: (notice: Notice) => Effect.Effect<unknown, never, R2>
): Effect.Effect<A, E, R | R2> =>
  Effect.flatMap(CurrentHandler, (outer) =>
    // It runs with the context of a statement inside `effect`, which has its services.
    Effect.provideService(effect, CurrentHandler, (notice) =>
      Effect.provideService(handler(notice) as Effect.Effect<unknown>, CurrentHandler, outer)
    )
  )

/** The notices of one round trip. A fiber of its own hands them over as they arrive, so a long routine can report progress. */
export class Inbox implements Listener {
  private readonly context: Context.Context<never>
  private readonly sender: { readonly secrets: unknown }
  private readonly handler: Handler
  private unread: Array<Notice> | undefined
  private reader: Fiber.Fiber<void> | undefined
  private closed = false

  constructor(context: Context.Context<never>, sender: { readonly secrets: unknown }) {
    this.context = context
    this.handler = Context.get(context, CurrentHandler)
    this.sender = sender
  }

  hear(fields: Parameters<Listener["hear"]>[0]): void {
    if (this.closed) return
    const scrub = scrubberFor(this.sender.secrets)
    const { code = "", detail, hint, message = "", severity, severityUnlocalized, where } = fields
    const notice: Notice = {
      severity: (severityUnlocalized ?? severity) as Notice["severity"],
      code,
      message: scrub(message),
      detail: detail && scrub(detail),
      hint: hint && scrub(hint),
      where: where && scrub(where)
    }
    if (this.handler === log) return void Effect.runForkWith(this.context)(log(notice))
    if (this.unread !== undefined) return void this.unread.push(notice)
    this.unread = [notice]
    // Not at once, since the driver is in the middle of reading.
    this.reader = Effect.runForkWith(this.context)(Effect.andThen(Effect.yieldNow, this.readAll()))
  }

  /** Waits for the handler, unless interrupted. The handler may need a connection, so none may be held. */
  get delivered(): Effect.Effect<void> {
    return Effect.suspend(() =>
      this.reader === undefined ? Effect.void : Effect.asVoid(awaitInTime(Fiber.await(this.reader), 0))
    )
  }

  /** The effect ends only when the handler has had its notices. */
  before<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    if (this.handler === log) return effect
    return Effect.onExitPrimitive(effect, (exit) => {
      this.closed = true
      if (this.reader === undefined) return undefined
      return Exit.hasInterrupts(exit) ? Effect.sync(() => this.reader?.interruptUnsafe()) : this.delivered
    })
  }

  /** The statement may have committed, so a handler that dies cannot be allowed to fail it. */
  private readAll(): Effect.Effect<void> {
    const { handler } = this
    const handle = (notice: Notice): Effect.Effect<unknown> =>
      Effect.catchDefect(
        Effect.suspend(() => handler(notice)),
        (defect) => Effect.logError("The handler of Database.onNotice died", defect)
      )
    const readOn: Effect.Effect<void> = Effect.suspend(() => {
      const notices = this.unread!.splice(0)
      if (notices.length > 0) return Effect.andThen(Effect.forEach(notices, handle, { discard: true }), readOn)
      this.unread = undefined
      return Effect.void
    })
    return readOn
  }
}
