/** Where a caller's statements run: on the pool or at one level of a transaction, and under which settings. */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import { Connection, type Query } from "../driver/driver.ts"
import type { Answer, Listener } from "../driver/flight.ts"
import type { Pool } from "../driver/pool.ts"
import { autocommit } from "./autocommit.ts"
import type { Level } from "./level.ts"
import { Inbox } from "./notices.ts"
import type { Request } from "./request.ts"
import type { Settings } from "./settings.ts"
import type { Transaction } from "./transaction.ts"

/** A caller's place in a transaction. */
export interface Position {
  readonly transaction: Transaction
  readonly level: Level
}

export interface Manner extends Pick<Request, "recoverable" | "reads"> {
  /** Takes the notices, which then reach neither a handler nor the log. */
  readonly overheard?: Array<unknown> | undefined
  /** Arguments that may hold a secret, which a notice could repeat. */
  readonly secrets?: unknown
}

const plainly: Manner = {}

export class Session extends Connection {
  readonly pool: Pool
  readonly position: Position | undefined
  readonly settings: Settings
  private readonly manner: Manner

  constructor(pool: Pool, position: Position | undefined, settings: Settings, manner = plainly) {
    super()
    this.pool = pool
    this.position = position
    this.settings = settings
    this.manner = manner
  }

  get inTransaction(): boolean {
    return this.position !== undefined
  }

  /** The same for all callers at one level of one transaction, and for all outside any. */
  get level(): object {
    return this.position?.level ?? this.pool
  }

  /** Equal where a name stands for the same thing, so that a plan can be shared. */
  get namingKey(): string {
    return this.settings.namingKey + this.renamings
  }

  private get renamings(): string {
    return this.position?.transaction.renamings ?? ""
  }

  /** All that the server may repeat and that may be `Redacted`. */
  get secrets(): unknown {
    return [this.settings.secrets, this.manner.secrets]
  }

  with(manner: Manner): Session {
    return new Session(this.pool, this.position, this.settings, { ...this.manner, ...manner })
  }

  /** The same caller in a transaction that it has opened for itself. */
  inside(transaction: Transaction): Session {
    return new Session(this.pool, { transaction, level: transaction.root }, this.settings, this.manner)
  }

  send(queries: ReadonlyArray<Query>): Effect.Effect<ReadonlyArray<Answer>, SqlError> {
    return this.sendWhenFree(() => queries)
  }

  /** Asks for the statements only once there is a connection for them. */
  sendWhenFree(queries: () => ReadonlyArray<Query>): Effect.Effect<ReadonlyArray<Answer>, SqlError> {
    const { manner, pool, position, settings } = this
    const { overheard, reads, recoverable } = manner
    const steps: Request["steps"] = () =>
      queries().map(({ parameters, prepare, sql, text }) => ({
        sql,
        parameters,
        text,
        preparedUnder: prepare ? settings.parsingKey + this.renamings : undefined
      }))
    return Effect.withFiber(({ context }) => {
      const inbox = overheard ? undefined : new Inbox(context, this)
      const listener: Listener = inbox ?? { hear: (notice) => overheard!.push(notice) }
      const request: Request = { steps, settings, listener, recoverable, reads }
      const sending = position ? position.transaction.send(position.level, request) : autocommit(pool, request, context)
      return inbox ? inbox.before(sending) : sending
    })
  }
}
