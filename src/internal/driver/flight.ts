/**
 * A flight is any number of statements in one write, and so one round trip. The driver's own `batch` prepares nothing, and
 * does not say which statement failed or whether it had started, so we read the answer ourselves.
 */
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as PgTypes from "@effect/sql-pg/PgTypes"
import * as Result from "effect/Result"
import type { SqlError } from "effect/sql/SqlError"
import type { Columns, Encoded, Message, Physical, Reader } from "./internals.ts"
import type { PreparedStatements } from "./prepared.ts"
import { lostConnection, markUnstarted, serverError } from "./sqlErrors.ts"

export interface Step {
  readonly sql: string
  readonly parameters?: ReadonlyArray<unknown> | undefined
  /** The rows are read as text. */
  readonly text?: boolean | undefined
  /** The key of the settings that the statement's meaning depends on. Without one it is not prepared. */
  readonly preparedUnder?: string | undefined
  /** After a failure the server skips every step but these. */
  readonly always?: boolean | undefined
}

export interface Answer {
  /** Such as `UPDATE 3`. */
  readonly tag: string
  readonly fields: ReadonlyArray<PgConnection.Field>
  readonly rows: ReadonlyArray<ReadonlyArray<unknown>>
}

/** How a flight ended. */
export interface Landing {
  /** Of the steps before the one that failed. */
  readonly answers: ReadonlyArray<Answer>
  readonly error: SqlError | undefined
  readonly status: PgProtocol.TransactionStatus
  /** False if there were no steps, the connection was already lost, or a parameter could not be encoded. */
  readonly sent: boolean
  /** A prepared statement was no longer good. None of it ran, and it will be prepared anew. */
  readonly outdated: boolean
}

/** Takes the notices that the server sends while it runs a flight. */
export interface Listener {
  hear(notice: PgProtocol.ErrorFields): void
}

const syncLength = PgProtocol.encodeSync().length
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true })

const readText: Columns["readField"] = (bytes, offset, size) =>
  size < 0 ? null : utf8.decode(bytes.subarray(offset, offset + size))

export class Flight implements Reader, Landing {
  readonly answers: Array<Answer> = []
  error: SqlError | undefined
  status: PgProtocol.TransactionStatus = "I"
  readonly sent = true
  outdated = false
  readonly frame: Uint8Array
  readonly listener: Listener
  onLanding: ((landing: Landing) => void) | undefined

  private readonly physical: Physical
  private readonly cache: PreparedStatements | undefined
  private readonly steps: ReadonlyArray<Step>
  private readonly encoded: Array<Encoded> = []
  private syncs = 0
  private started = false
  private columns: Columns | undefined
  private rows: Array<ReadonlyArray<unknown>> | undefined

  /** Throws for a parameter that cannot be sent. */
  constructor(
    physical: Physical,
    cache: PreparedStatements | undefined,
    steps: ReadonlyArray<Step>,
    listener: Listener
  ) {
    this.physical = physical
    this.cache = cache
    this.steps = steps
    this.listener = listener
    // What this flight itself pushes out of the cache is closed by the next, since an earlier step may need it.
    const closeCount = cache?.closes.length ?? 0
    let parts: Array<Uint8Array>
    try {
      parts = steps.map((step, i) => this.encode(step, steps[i + 1]))
    } catch (thrown) {
      this.dropUnparsed()
      throw thrown
    }
    if (closeCount > 0) parts.unshift(...cache!.closes.splice(0, closeCount))
    this.frame = parts.length === 1 ? parts[0]! : Buffer.concat(parts)
  }

  onMessage(message: Message): void {
    if (message._tag === "ReadyForQuery") {
      this.status = message.status
      if (--this.syncs === 0 || this.physical.deadWith !== undefined) this.land()
      return
    }
    if (message._tag === "CopyInResponse" || message._tag === "CopyOutResponse")
      return this.physical.fatal(lostConnection("PgConnection: COPY is not supported"))
    if (this.error !== undefined) return
    switch (message._tag) {
      case "DataRow":
        if (this.rows === undefined) this.rows = [message.values]
        else this.rows.push(message.values)
        return
      case "BindComplete":
        this.started = true
        return this.expect(this.encoded[this.answers.length]!.description)
      case "RowDescription":
        return this.described(this.columnsOf(message.fields))
      case "NoData":
        return this.described(undefined)
      case "CommandComplete":
        return this.completed(message.commandTag)
      case "EmptyQueryResponse":
        return this.completed("")
      case "ErrorResponse":
        return this.refused(message.fields)
    }
  }

  onDecodeFailure(error: SqlError): void {
    this.error ??= error
    this.expect(undefined)
  }

  onFatal(error: SqlError): void {
    this.error ??= error
    this.land()
  }

  private encode({ parameters = [], preparedUnder, sql, text }: Step, next: Step | undefined): Uint8Array {
    const cache = preparedUnder === undefined ? undefined : this.cache
    if (cache !== undefined) cache.under = preparedUnder!
    const encoded = this.physical.encodeQuery(sql, parameters, cache, text ? "text" : "values")
    this.encoded.push(encoded)
    if (next !== undefined && !next.always) return encoded.frame.subarray(0, -syncLength)
    this.syncs++
    return encoded.frame
  }

  private columnsOf(fields: ReadonlyArray<PgProtocol.FieldDescription>): Columns {
    return {
      fields: fields.map(({ dataTypeOid, name }) => ({ name, dataTypeId: dataTypeOid })),
      readField: this.steps[this.answers.length]!.text
        ? readText
        : Result.getOrThrow(PgTypes.makeFieldReader(fields, this.physical.config.types))
    }
  }

  private expect(columns: Columns | undefined): void {
    this.columns = columns
    this.physical.session.parser.readField = columns?.readField
  }

  private described(columns: Columns | undefined): void {
    const { prepared } = this.encoded[this.answers.length]!
    if (prepared !== undefined) Object.assign(prepared, { description: columns, ready: true, parsing: false })
    this.expect(columns)
  }

  private completed(tag: string): void {
    this.answers.push({ tag, fields: this.columns?.fields ?? [], rows: this.rows ?? [] })
    this.rows = undefined
    // After the last step, an error is that of its commit.
    this.started = this.answers.length === this.steps.length
  }

  private refused(fields: PgProtocol.ErrorFields): void {
    this.error = serverError(fields)
    // A pooler's own error, which has no `file`, does not say how far the server got.
    if (this.started || fields.file === undefined) return
    markUnstarted(this.error)
    const { parses, prepared } = this.encoded[this.answers.length]!
    if (parses) return
    if (fields.code === "26000") this.cache!.dropAll()
    else if (fields.code === "0A000") this.cache!.drop(prepared!)
    else return
    this.outdated = true
  }

  private dropUnparsed(): void {
    for (const { prepared } of this.encoded) if (prepared?.ready === false) this.cache!.drop(prepared)
  }

  private land(): void {
    if (this.error !== undefined) this.dropUnparsed()
    this.expect(undefined)
    if (this.physical.consumer === this) this.physical.consumer = undefined
    this.onLanding!(this)
  }
}
