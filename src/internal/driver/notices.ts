/** Who hears what the server says while a statement runs. The driver drops notices, so our sockets report them. */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"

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

export interface Listener {
  /** False once the listener's effect has ended. */
  readonly hear: (notice: Notice) => boolean
  /** Waits until the handler has had every notice so far. The handler may need a connection, so none may be held. */
  readonly caughtUp: Effect.Effect<void>
}

/**
 * A socket takes the fiber that writes a statement for its owner. So under a listener a statement is written by a fiber
 * with the caller's context, and not together with those of others: it is neither multiplexed nor gathered.
 */
export const CurrentListener: Context.Reference<Listener | undefined> = Context.Reference(
  "simpycity/Database/CurrentListener",
  { defaultValue: (): Listener | undefined => undefined }
)
