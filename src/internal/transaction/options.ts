/** The options of a transaction, and the rules for them that hold on a server and for mocks alike. */
import * as Effect from "effect/Effect"
import type * as Schedule from "effect/Schedule"
import type { ContractError } from "../core/errors.ts"
import type { ErrorSpec } from "../core/errorSpec.ts"
import { checked, refuse } from "../core/refusal.ts"
import { sqlStateOf } from "../failure/serverErrors.ts"
import type { Settings, SettingValues } from "./settings.ts"

export interface Options {
  readonly isolation?: string | undefined
  readonly readOnly?: boolean | undefined
  readonly retry?: number | Schedule.Schedule<unknown> | undefined
  readonly settings?: SettingValues | undefined
  readonly errors?: ReadonlyArray<ErrorSpec> | undefined
  readonly replica?: boolean | undefined
}

/** What a server and mocks each do in their own way. */
export interface Transactions {
  /** With `ofStream`, the effect only holds the transaction open for a stream. It also fails with the `errors` option. */
  readonly transaction: <A, E, R>(
    effect: Effect.Effect<A, E, R>,
    options: Options,
    ofStream?: boolean
  ) => Effect.Effect<A, E | Error, R>
  readonly withSettings: <A, E, R>(
    effect: Effect.Effect<A, E, R>,
    values: SettingValues
  ) => Effect.Effect<A, E | ContractError, R>
}

const known = ["isolation", "readOnly", "retry", "settings", "errors", "replica"]
const levels = ["read committed", "repeatable read", "serializable"]

const validate = (options: Options): void => {
  const { isolation, readOnly, replica, retry } = options
  const stranger = Object.keys(options).find((key) => !known.includes(key))
  if (stranger !== undefined) refuse(`there is no option ${stranger}. There are: ${known.join(", ")}`)
  if (isolation !== undefined && !levels.includes(isolation)) refuse(`isolation is one of: ${levels.join(", ")}`)
  if (typeof retry === "number" && !(retry >= 0 && Math.floor(retry) === retry))
    refuse("retry is a count or a Schedule")
  if (replica && readOnly === false) refuse("a transaction on the replica is read-only")
}

/** A savepoint has only the isolation, server, retries and COMMIT of the transaction around it. */
const validateNested = (options: Options, outermost: Options): void => {
  const unmet = {
    isolation: options.isolation !== undefined && options.isolation !== outermost.isolation,
    replica: options.replica !== undefined && options.replica !== (outermost.replica ?? false),
    retry: Boolean(options.retry) && !outermost.retry,
    errors: options.errors?.some((spec) => !outermost.errors?.includes(spec))
  }
  const [option] = Object.entries(unmet).find(([, isUnmet]) => isUnmet) ?? []
  if (option) refuse(`a nested transaction is a savepoint, which cannot honour ${option}. Give it to the outermost one`)
}

/** Checks the options, and gives the settings inside the transaction. A nested one has an `outermost`. */
export const settingsInside = (
  options: Options,
  outermost: Options | undefined,
  around: Settings
): Effect.Effect<Settings, ContractError> =>
  checked("Arguments", "Database.transaction", () => {
    validate(options)
    if (outermost !== undefined) validateNested(options, outermost)
    return around.with(options.settings ?? {}, true)
  })

export const settingsWith = (around: Settings, values: SettingValues): Effect.Effect<Settings, ContractError> =>
  checked("Arguments", "Database.withSettings", () => around.with(values))

export const beginStatement = ({ isolation, readOnly, replica }: Options): string => {
  const access = replica || readOnly ? "read only" : readOnly === false ? "read write" : undefined
  const modes = [isolation && `isolation level ${isolation}`, access].filter(Boolean)
  return modes.length === 0 ? "BEGIN" : `BEGIN ${modes.join(", ")}`
}

const isConflict = (error: unknown): boolean => ["40001", "40P01"].includes(sqlStateOf(error) ?? "")

export const retried = <A, E, R>(effect: Effect.Effect<A, E, R>, { retry }: Options): Effect.Effect<A, E, R> => {
  if (!retry) return effect
  return typeof retry === "number"
    ? Effect.retry(effect, { while: isConflict, times: retry })
    : Effect.retry(effect, { while: isConflict, schedule: retry })
}
