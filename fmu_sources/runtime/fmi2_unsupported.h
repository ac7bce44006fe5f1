/* The FMI 2 functions that these FMUs do not offer. Some hosts look every one of them up. */

fmi2Status fmi2CancelStep(fmi2Component c)
{
    return fmu_status(fmu_unsupported(c, "fmi2CancelStep"));
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[],
                                        size_t unknown_count, const fmi2ValueReference knowns[],
                                        size_t known_count, const fmi2Real seed[],
                                        fmi2Real result[])
{
    (void)unknowns, (void)unknown_count, (void)knowns, (void)known_count, (void)seed, (void)result;
    return fmu_status(fmu_unsupported(c, "fmi2GetDirectionalDerivative"));
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[])
{
    (void)vr, (void)count, (void)orders, (void)values;
    return fmu_status(fmu_unsupported(c, "fmi2SetRealInputDerivatives"));
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[],
                                        size_t count, const fmi2Integer orders[], fmi2Real values[])
{
    (void)vr, (void)count, (void)orders, (void)values;
    return fmu_status(fmu_unsupported(c, "fmi2GetRealOutputDerivatives"));
}

fmi2Status fmi2EnterEventMode(fmi2Component c)
{
    return fmu_status(fmu_unsupported(c, "fmi2EnterEventMode"));
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *events)
{
    (void)events;
    return fmu_status(fmu_unsupported(c, "fmi2NewDiscreteStates"));
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c)
{
    return fmu_status(fmu_unsupported(c, "fmi2EnterContinuousTimeMode"));
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean is_final,
                                       fmi2Boolean *has_event, fmi2Boolean *wants_to_stop)
{
    (void)is_final, (void)has_event, (void)wants_to_stop;
    return fmu_status(fmu_unsupported(c, "fmi2CompletedIntegratorStep"));
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real now)
{
    (void)now;
    return fmu_status(fmu_unsupported(c, "fmi2SetTime"));
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real values[], size_t count)
{
    (void)values, (void)count;
    return fmu_status(fmu_unsupported(c, "fmi2SetContinuousStates"));
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real values[], size_t count)
{
    (void)values, (void)count;
    return fmu_status(fmu_unsupported(c, "fmi2GetDerivatives"));
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real values[], size_t count)
{
    (void)values, (void)count;
    return fmu_status(fmu_unsupported(c, "fmi2GetEventIndicators"));
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real values[], size_t count)
{
    (void)values, (void)count;
    return fmu_status(fmu_unsupported(c, "fmi2GetContinuousStates"));
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real values[], size_t count)
{
    (void)values, (void)count;
    return fmu_status(fmu_unsupported(c, "fmi2GetNominalsOfContinuousStates"));
}
