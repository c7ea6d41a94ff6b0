/** What one run of `generate` is to do, from its flags and the configuration. */
import * as Option from "effect/Option"
import * as Fs from "node:fs"
import { configName } from "../generator/config/name.ts"
import { readConfig } from "../generator/config/read.ts"
import type { Config } from "../generator/config/schema.ts"
import { scalarsFor } from "../generator/emit/scalars.ts"
import type { Options } from "../generator/generate.ts"
import { importExtensionFor } from "../generator/importExtension.ts"
import { refuse } from "../internal/core/refusal.ts"
import type { Source } from "../migrations/migrations.ts"
import type { DsnOption } from "./connection.ts"

export interface Flags {
  readonly config: Option.Option<string>
  readonly out: Option.Option<string>
  readonly schema: ReadonlyArray<string>
  readonly dsn: DsnOption
  readonly from: ReadonlyArray<string>
  readonly include: ReadonlyArray<string>
  readonly exclude: ReadonlyArray<string>
  readonly type: ReadonlyArray<string>
  readonly importExtension: Option.Option<"ts" | "js">
}

export interface Settings extends Options {
  readonly out: string
  /** Without it there is a server. */
  readonly source: Source | undefined
  readonly dsn: DsnOption
  readonly queries: ReadonlyArray<string> | undefined
  /** Flags choose other routines than the configuration does. */
  readonly partial: boolean
}

/** A command with `--out` and no `--config` reads no file. */
export const configPathOf = ({ config, out }: Flags): string | undefined =>
  Option.getOrElse(config, () => (Option.isSome(out) ? undefined : configName))

const configOf = (flags: Flags): Config | undefined => {
  const path = configPathOf(flags)
  if (Option.isNone(flags.config) && path !== undefined && !Fs.existsSync(path)) {
    refuse(`there is no ${configName} here. Run simpycity init, or give --out or --config`)
  }
  return path === undefined ? undefined : readConfig(path)
}

/** Throws a `Refusal`. */
export const settingsOf = (flags: Flags): Settings => {
  const { dsn, exclude, include, schema, type } = flags
  if (flags.from.length > 0 && Option.isSome(dsn)) refuse("give either --dsn or --from, not both")
  const config = configOf(flags)
  const either = (flag: ReadonlyArray<string>, key: ReadonlyArray<string> = []): ReadonlyArray<string> =>
    flag.length > 0 ? flag : key
  const out = Option.getOrElse(
    flags.out,
    () => config?.out ?? refuse(`${configPathOf(flags)} has no "out". Add it, or give --out`)
  )
  const from = Option.isSome(dsn) ? [] : either(flags.from, config?.from)
  const types = Object.entries(config?.types ?? {}).map((choice) => choice.join("="))
  return {
    out,
    source: from.length > 0 ? { from, placeholders: config?.placeholders } : undefined,
    dsn,
    schemas: either(schema, config?.schemas ?? ["public"]),
    include: either(include, config?.include),
    exclude: either(exclude, config?.exclude),
    scalars: scalarsFor([...types, ...type]),
    importExtension: Option.getOrElse(flags.importExtension, () => config?.importExtension ?? importExtensionFor(out)),
    configured: config !== undefined,
    infer: config?.infer ?? {},
    stripPrefixes: config?.stripPrefixes ?? [],
    relations: config?.relations,
    queries: config?.queries?.length ? config.queries : undefined,
    partial: schema.length + include.length + exclude.length > 0
  }
}
