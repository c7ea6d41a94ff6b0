/** The `--dsn` flag, and the connection that a command makes with or without it. */
import * as Flag from "effect/cli/Flag"
import type { ConfigError } from "effect/Config"
import type * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import type * as Redacted from "effect/Redacted"
import type { SqlError } from "effect/sql/SqlError"
import * as Database from "../Database.ts"
import type { Services } from "../internal/connection/layers.ts"

export type DsnOption = Option.Option<Redacted.Redacted<string>>

export const dsn: Flag.Flag<DsnOption> = Flag.Redacted("dsn").pipe(
  Flag.withMetavar("dsn"),
  Flag.withDescription("A libpq keyword string or URL. The default is DATABASE_URL, else the PG* variables"),
  Flag.optional
)

/** Nothing is prepared, so that a pooler needs no special care. */
export const connect = (given: DsnOption): Layer.Layer<Services, SqlError | ConfigError> =>
  Option.isSome(given) ? Database.layerDsn(given.value, { prepare: false }) : Database.layerConfig({ prepare: false })
