/** A connection as calls and look-ups see it. Whatever transaction and settings it stands for are applied for them. */
import type * as PgConnection from "@effect/sql-pg/PgConnection"
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import type { ScalarQuery } from "../catalog/scalarQuery.ts"
import { loadTypes } from "../catalog/loadTypes.ts"
import type { Attribute } from "../catalog/types.ts"
import { setOwn } from "../core/records.ts"
import type { Answer, Step } from "./flight.ts"
import type { Client } from "./internals.ts"

export type { Client }

export interface Query extends Pick<Step, "sql" | "parameters" | "text"> {
  readonly prepare?: boolean | undefined
}

type Parameters = ReadonlyArray<unknown>

/** From a tag such as `INSERT 0 3`. */
const summaryOf = ({ fields, tag }: Answer): Omit<PgConnection.Result, "rows"> => {
  const [command = "", ...rest] = tag.split(" ")
  return { command, rowCount: Number(rest.at(-1)) || 0, oid: command === "INSERT" ? Number(rest[0]) : null, fields }
}

const withNamedRows = (answer: Answer): PgConnection.Result => ({
  ...summaryOf(answer),
  rows: answer.rows.map((values) => {
    const row = {}
    answer.fields.forEach(({ name }, i) => setOwn(row, name, values[i]))
    return row
  })
})

export abstract class Connection {
  /** Several statements in one round trip, and outside a transaction as one. */
  abstract send(queries: ReadonlyArray<Query>): Effect.Effect<ReadonlyArray<Answer>, SqlError>

  queryValues(sql: string, parameters?: Parameters, prepare = true): Effect.Effect<Answer["rows"], SqlError> {
    return Effect.map(this.send([{ sql, parameters, prepare }]), (answers) => answers[0]!.rows)
  }

  queryTextValues(
    sql: string,
    parameters?: Parameters,
    prepare = true
  ): Effect.Effect<PgConnection.TextResult, SqlError> {
    return Effect.map(this.send([{ sql, parameters, prepare, text: true }]), ([answer]) => ({
      ...summaryOf(answer!),
      values: answer!.rows as PgConnection.TextResult["values"]
    }))
  }

  query(sql: string, parameters?: Parameters, prepare = true): Effect.Effect<PgConnection.Result, SqlError> {
    return Effect.map(this.send([{ sql, parameters, prepare }]), (answers) => withNamedRows(answers[0]!))
  }

  batch(
    statements: ReadonlyArray<PgConnection.BatchStatement>
  ): Effect.Effect<ReadonlyArray<PgConnection.Result>, SqlError> {
    const queries = statements.map(({ params, sql }) => ({ sql, parameters: params }))
    return Effect.map(this.send(queries), (answers) => answers.map(withNamedRows))
  }
}

export const scalarQueryOn =
  (connection: Connection, prepare = true): ScalarQuery<SqlError> =>
  (sql, parameters) =>
    Effect.map(connection.queryTextValues(sql, parameters, prepare), ({ values }) => values[0]?.[0] ?? null)

/** The columns of a result, with their types from the catalog. */
export const columnsOf = (
  connection: Connection,
  fields: ReadonlyArray<PgConnection.Field>
): Effect.Effect<ReadonlyArray<Attribute>, SqlError> =>
  Effect.map(
    loadTypes(
      scalarQueryOn(connection),
      fields.map(({ dataTypeId }) => dataTypeId)
    ),
    (typeOf) => fields.map(({ dataTypeId, name }) => ({ name, type: typeOf(dataTypeId) }))
  )
