import { type DefinedParameter, type Definition, isInput } from "../../../snapshot.ts"

export const isOutput = ({ mode }: DefinedParameter): boolean => "obt".includes(mode)

export const outputsOf = ({ parameters }: Definition): ReadonlyArray<DefinedParameter> => parameters.filter(isOutput)

export const inputsOf = ({ parameters }: Definition): ReadonlyArray<DefinedParameter> => parameters.filter(isInput)
