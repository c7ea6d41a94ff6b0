/**
 * Remembers which models came from the database. The symbols are shared, because one copy of this package may load a model
 * that another copy declared.
 */
import * as Data from "effect/Data"
import { setOwn, walk } from "./records.ts"

/** In a constructor's options: the fields, which have been validated or decoded already. */
export const validated = Symbol.for("simpycity/Model/validated")

export interface Construction {
  readonly [validated]?: object
  /** Copies exactly these fields, faster than `copyFields`. */
  readonly fill?: (model: object, fields: object) => void
}

export type ModelConstructor = new (fields: object, options?: Construction) => object

export const copyFields = (model: object, fields: object): void => {
  for (const key of Reflect.ownKeys(fields))
    setOwn(model as Record<PropertyKey, unknown>, key, Reflect.get(fields, key))
}

/** `undefined` for a model that was never loaded, `true` for one as loaded, else the loaded model that it derives from. */
type Origin = object | true | undefined

const readOrigin = Symbol.for("simpycity/Model/readOrigin")
const writeOrigin = Symbol.for("simpycity/Model/writeOrigin")

/** The root of every model. */
export class Tracked extends Data.Class {
  /** A private field is invisible to equality, JSON and spreading. */
  #origin: Origin

  constructor(fields: object, options?: Construction) {
    super()
    const fill = options?.fill ?? copyFields
    fill(this, fields)
  }

  /** A proxy of a model has its methods but not its private field. */
  [readOrigin](): Origin {
    return #origin in this ? this.#origin : undefined
  }

  [writeOrigin](origin: Origin): void {
    if (#origin in this) this.#origin = origin
  }
}

export const isModel = (value: object): value is Tracked => readOrigin in value

/** The model as the database gave it, or `undefined` if it never came from there. */
export const loadedForm = (model: object): object | undefined => {
  const origin = (model as Partial<Tracked>)[readOrigin]?.()
  return origin === true ? model : origin
}

export const deriveFrom = (copy: object, original: object): void => (copy as Tracked)[writeOrigin](loadedForm(original))

/** Does nothing to any other object. */
export const markClean = (model: object): void => (model as Partial<Tracked>)[writeOrigin]?.(true)

export const markAllClean = (value: unknown): void => walk(value, markClean)
