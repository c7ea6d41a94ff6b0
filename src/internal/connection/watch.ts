/** Ends a session whose server has changed its role or gone silent. */
import type { Session } from "./login.ts"
import { Backend, countSyncs, headerBytes, idle, makeScanner, reportOf, settingOf } from "./messages.ts"
import type { Route } from "./route.ts"
import { leastOf, mismatch } from "./targets.ts"

export interface Watch {
  readonly onWrite: (bytes: Uint8Array) => void
  /** Passes the chunk on with `deliver`, and gives the error to end the session with, if it is to end. */
  readonly onData: (chunk: Buffer, deliver: (chunk: Buffer) => void) => Error | undefined
}

const readOnlyTransaction = "25006"

const isWatched = (type: number): boolean =>
  type === Backend.ready || type === Backend.error || type === Backend.parameterStatus

/** Most routes need no watch, and then nothing reads the bytes but the driver. */
export const watchOver = ({ reported, socket }: Session, route: Route): Watch | undefined => {
  const target = leastOf(route.target)
  if (target === "any" && route.silence === 0) return undefined
  let answersDue = 0
  let inTransaction = false
  let unwanted: string | undefined
  let writeRefused = false
  /** How many bytes at the end of the chunk are kept from the driver, once the session is to end there. */
  let withheld: number | undefined

  // An unwanted session ends as soon as it is idle. A busy one may never be, so it also ends when it refuses a write. The
  // driver then gets the error but not the `ready` after it, and so cannot lend the connection again.
  const scan = makeScanner(isWatched, (type, bytes, start, end) => {
    if (type === Backend.parameterStatus) {
      unwanted = mismatch(target, reported.set(...settingOf(bytes.subarray(start, end))))
    } else if (type === Backend.error) {
      writeRefused = reportOf(bytes.subarray(start, end)).code === readOnlyTransaction
    } else {
      answersDue = Math.max(0, answersDue - 1)
      inTransaction = bytes[start] !== idle
      if (writeRefused && unwanted !== undefined) withheld ??= bytes.length - start + headerBytes
      writeRefused = false
    }
  })

  socket.setTimeout(route.silence).on("timeout", () => {
    if (answersDue === 0) return
    if (socket.isPaused()) socket.setTimeout(route.silence)
    else socket.destroy(new Error(`The server was silent for ${route.silence} ms`))
  })

  return {
    onWrite: (bytes) => void (answersDue += countSyncs(bytes)),
    onData: (chunk, deliver) => {
      scan(chunk)
      deliver(withheld === undefined ? chunk : chunk.subarray(0, Math.max(0, chunk.length - withheld)))
      const ends = withheld !== undefined || (unwanted !== undefined && !inTransaction && answersDue === 0)
      return ends ? new Error(`The connection was dropped, because ${unwanted}`) : undefined
    }
  }
}
