/** What a model does: copy, compare, and tell its changes. */
import * as Equal from "effect/Equal"
import * as Formatter from "effect/Formatter"
import * as Hash from "effect/Hash"
import { getData, pick } from "../core/records.ts"
import { deriveFrom, isModel, loadedForm, type ModelConstructor, Tracked } from "../core/tracking.ts"
import { matchNames } from "../text/names.ts"

export const ModelTypeId = "~simpycity/Model"

const classOf = (model: object): ModelConstructor & { readonly identifier: string; readonly fields: object } =>
  Object.getPrototypeOf(model).constructor

const keysOf = (model: object): ReadonlyArray<string> => Object.keys(classOf(model).fields)

/** A validated copy through the model's own constructor, with those of `patch`'s properties that are fields. */
export const copyOf = <M extends object>(model: M, patch: object): M => {
  const keys = keysOf(model)
  return new (classOf(model))({ ...pick(model, keys), ...pick(patch, keys) }) as M
}

/** The model's fields among what a saver returned, which without a `returns` is under its column names. */
export const returnedFields = (model: object, returned: object): object => {
  const keys = keysOf(model)
  const names = Object.keys(returned)
  return Object.fromEntries(
    matchNames(keys, names).flatMap((found, i) => (found < 0 ? [] : [[keys[i], getData(returned, names[found]!)]]))
  )
}

export const changesOf = (model: object): object => {
  const loaded = loadedForm(model)
  if (loaded === undefined) return pick(model, keysOf(model))
  const changed = keysOf(model).filter((key) => !Equal.equals(getData(model, key), getData(loaded, key)))
  return Object.fromEntries(changed.map((key) => [key, getData(model, key)]))
}

/** What every model can do. */
export class ModelBase extends Tracked implements Equal.Equal {
  with(patch: object): this {
    const copy = copyOf(this, patch)
    deriveFrom(copy, this)
    return copy
  }

  override toString(): string {
    return `${classOf(this).identifier}(${Formatter.format({ ...this })})`
  }

  /** Effect's default equality would also compare getters, and a relation gives a new Effect each time. */
  [Equal.symbol](that: object): boolean {
    return (
      isModel(that) &&
      classOf(this).identifier === classOf(that).identifier &&
      keysOf(this).every((key) => Equal.equals(getData(this, key), getData(that, key)))
    )
  }

  [Hash.symbol](): number {
    return Hash.array(keysOf(this).map((key) => getData(this, key)))
  }
}
