/** The statements that one connection keeps prepared for us. */
import * as PgProtocol from "@effect/sql-pg/PgProtocol"
import type { Prepared, StatementCache } from "./internals.ts"

interface Entry extends Prepared {
  readonly sql: string
  readonly parameterTypes: ReadonlyArray<number>
  readonly text: boolean
  /** The keys of the settings that we had made, and of those that the server had reported. */
  readonly under: string
  readonly reportedKey: string
  lastUse: number
}

export class PreparedStatements implements StatementCache {
  /** The key of the settings under which the next statement is prepared. */
  under = ""
  /** Close messages, which go out with the next flight. */
  readonly closes: Array<Uint8Array> = []
  /** By the plan's own string, whose hash is kept, and not by a new key for each call. */
  private readonly bySql = new Map<string, ReadonlyArray<Entry>>()
  private readonly entries = new Set<Entry>()
  /** Behind a pooler, clients share the server's names. */
  private readonly prefix = `simpycity_${Math.random().toString(36).slice(2)}_`
  private readonly capacity: number
  /** The settings that the server has said were changed, however that was done. */
  private readonly reported: Record<string, string> = {}
  private reportedKey = ""
  private uses = 0

  constructor(capacity: number) {
    this.capacity = capacity
  }

  get(sql: string, parameterTypes: ReadonlyArray<number>, text: boolean): Prepared {
    const { reportedKey, under } = this
    const fits = (kept: Entry): boolean =>
      kept.under === under &&
      kept.reportedKey === reportedKey &&
      kept.text === text &&
      kept.parameterTypes.length === parameterTypes.length &&
      kept.parameterTypes.every((type, i) => type === parameterTypes[i])
    const entry = this.bySql.get(sql)?.find(fits) ?? this.add(sql, parameterTypes, text)
    entry.lastUse = ++this.uses
    return entry
  }

  takeCloses(): undefined {}

  report(setting: string, value: string): void {
    this.reported[setting] = value
    this.reportedKey = JSON.stringify(this.reported)
  }

  /** Closing a name that the server does not have is no error. */
  drop(statement: Prepared): void {
    const entry = statement as Entry
    if (!this.entries.delete(entry)) return
    const others = this.bySql.get(entry.sql)!.filter((other) => other !== entry)
    if (others.length === 0) this.bySql.delete(entry.sql)
    else this.bySql.set(entry.sql, others)
    this.closes.push(PgProtocol.encodeClose({ target: "statement", name: entry.name }))
  }

  dropAll(): void {
    for (const entry of this.entries) this.drop(entry)
  }

  private add(sql: string, parameterTypes: ReadonlyArray<number>, text: boolean): Entry {
    if (this.entries.size >= this.capacity)
      this.drop([...this.entries].reduce((a, b) => (a.lastUse < b.lastUse ? a : b)))
    const name = this.prefix + this.uses
    const { reportedKey, under } = this
    const entry: Entry = {
      name,
      sql,
      parameterTypes,
      text,
      under,
      reportedKey,
      ready: false,
      parsing: false,
      description: undefined,
      lastUse: 0
    }
    this.entries.add(entry)
    this.bySql.set(sql, [...(this.bySql.get(sql) ?? []), entry])
    return entry
  }
}
