/** What a caller hands to a pool or a transaction. */
import type { Listener, Step } from "../driver/flight.ts"
import type { Settings } from "./settings.ts"

export interface Request {
  /** Called once there is a connection for them. */
  readonly steps: () => ReadonlyArray<Step>
  readonly settings: Settings
  readonly listener: Listener
  /** In a transaction, a failure does not abort it. */
  readonly recoverable?: boolean | undefined
  /** The steps are known not to write. */
  readonly reads?: boolean | undefined
}
