/** The settings that a statement runs under: one layer for each `withSettings` or transaction around it. */
import * as Redacted from "effect/Redacted"
import { at, refuse } from "../core/refusal.ts"
import { namingSettings, parsingSettings } from "../text/settingNames.ts"
import { checkText } from "../text/strings.ts"

export type SettingValue = string | number | bigint | boolean | Redacted.Redacted<string>
export type SettingValues = Readonly<Record<string, SettingValue>>

type Entries = ReadonlyArray<readonly [name: string, value: string]>

const textOf = (value: unknown): string => {
  const plain = Redacted.isRedacted(value) ? Redacted.value(value) : value
  return ["string", "number", "bigint", "boolean"].includes(typeof plain)
    ? checkText(String(plain))
    : refuse("expected a string, number or boolean")
}

const keyOf = (entries: Entries, names: ReadonlySet<string>): string => {
  const deciding = entries.filter(([name]) => names.has(name.toLowerCase()))
  return deciding.length === 0 ? "" : JSON.stringify(deciding)
}

export class Settings {
  static readonly none: Settings = new Settings(undefined, {}, false)

  /** Outermost first, and this one last. */
  readonly layers: ReadonlyArray<Settings>
  /** Of this layer alone, as they were given and as text. */
  readonly values: SettingValues
  readonly entries: Entries
  /** This layer is the `settings` of a transaction, and ends with it. */
  readonly ofTransaction: boolean
  /** The `Redacted` values of all layers. */
  readonly secrets: ReadonlyArray<unknown>
  /** Equal where a name stands for the same thing, so that a plan can be shared. */
  readonly namingKey: string
  /** Equal where a statement means the same, so that it can stay prepared. */
  readonly parsingKey: string
  private wholeKey: string | undefined

  private constructor(outer: Settings | undefined, values: SettingValues, ofTransaction: boolean) {
    const given = Object.entries(values)
    this.layers = outer === undefined ? [] : [...outer.layers, this]
    this.values = { ...values }
    this.entries = given.map(([name, value]) => at(name, () => [checkText(name), textOf(value)]))
    this.ofTransaction = ofTransaction
    this.secrets = [...(outer?.secrets ?? []), ...Object.values(values).filter(Redacted.isRedacted)]
    this.namingKey = (outer?.namingKey ?? "") + keyOf(this.entries, namingSettings)
    this.parsingKey = (outer?.parsingKey ?? "") + keyOf(this.entries, parsingSettings)
  }

  /** With a layer inside these. Throws a `Refusal` for what is no setting. */
  with(values: SettingValues, ofTransaction = false): Settings {
    // A Map or an array would pass for no settings at all, and the statement would run without its role.
    if (Object.prototype.toString.call(values) !== "[object Object]") refuse("expected an object of settings")
    return Object.keys(values).length === 0 ? this : new Settings(this, values, ofTransaction)
  }

  /** Equal for equal settings. */
  get key(): string {
    return (this.wholeKey ??= this.layers.map(({ entries }) => JSON.stringify(entries)).join(""))
  }

  /** What is left for code that has left its transaction, as an `afterCommit` callback has. */
  get outsideTransaction(): Settings {
    if (!this.layers.some(({ ofTransaction }) => ofTransaction)) return this
    return this.layers.reduce((kept, layer) => (layer.ofTransaction ? kept : kept.with(layer.values)), Settings.none)
  }

  /** All layers as one, in which the inner wins. */
  get merged(): SettingValues {
    const byName = new Map<string, readonly [string, SettingValue]>()
    for (const { values } of this.layers)
      for (const entry of Object.entries(values)) byName.set(entry[0].toLowerCase(), entry)
    return Object.fromEntries(byName.values())
  }
}
