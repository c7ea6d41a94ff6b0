/** A transaction, or one nested in it, as the program sees it. Several may be open side by side. */
import type { SqlError } from "effect/sql/SqlError"
import type { Settings } from "./settings.ts"

export interface LevelOptions {
  readonly settings: Settings
  readonly readOnly?: boolean | undefined
  /** It lasts as long as a stream. */
  readonly ofStream?: boolean | undefined
}

export class Level {
  /** The outermost first, and this one last. */
  readonly path: ReadonlyArray<Level>
  readonly settings: Settings
  readonly readOnly: boolean | undefined
  readonly ofStream: boolean
  /** While it is `ending`, the statements that were already waiting still run. */
  state: "open" | "ending" | "kept" | "undone" = "open"
  /** A statement in it was not known to only read. */
  mayHaveWritten = false
  /** Why it can no longer succeed, where the server would not say so. */
  failure: SqlError | undefined
  /** The plain `sql.withTransaction` that is open in it. Those take turns, so there is at most one. */
  plainChild: Level | undefined

  constructor(parent: Level | undefined, { ofStream = false, readOnly, settings }: LevelOptions) {
    this.path = parent === undefined ? [this] : [...parent.path, this]
    this.settings = settings
    this.readOnly = readOnly
    this.ofStream = ofStream
  }

  get parent(): Level | undefined {
    return this.path.at(-2)
  }

  get isOpen(): boolean {
    return this.path.every(({ state }) => state === "open")
  }

  get hasEnded(): boolean {
    return this.path.some(({ state }) => state === "kept" || state === "undone")
  }

  /** Its own failure, or that of a level around it. */
  get obstacle(): SqlError | undefined {
    return this.path.find(({ failure }) => failure !== undefined)?.failure
  }

  /** The innermost stream's level that it is in. */
  get stream(): Level | undefined {
    return this.path.findLast(({ ofStream }) => ofStream)
  }

  /** Also true of itself. */
  contains(other: Level): boolean {
    return other.path[this.path.length - 1] === this
  }

  /** What it did is gone. If it has already succeeded, that is the failure of the level which counts on it. */
  lose(failure: () => SqlError): void {
    if (this.path.some(({ state }) => state === "undone")) return
    const loser = this.path.findLast(({ state }) => state !== "kept")
    if (loser !== undefined) loser.failure ??= failure()
  }
}
