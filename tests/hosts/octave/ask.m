function reply = ask(varargin)
% Hands a call to the stand-in for Simulink, which answers with an expression.
fprintf('\ncall %s\n', json(varargin));
fflush(stdout);
reply = eval(input('', 's'));
end

function text = json(value)
if ischar(value)
    text = jsonencode(value);
elseif iscell(value)
    text = ['[' strjoin(cellfun(@json, value(:)', 'UniformOutput', false), ',') ']'];
elseif isstruct(value)
    fields = cellfun(@(name) ['"' name '":' json(value.(name))], fieldnames(value)', ...
        'UniformOutput', false);
    text = ['{' strjoin(fields, ',') '}'];
elseif isscalar(value)
    text = sprintf('%.17g', value);
else
    text = ['[' regexprep(sprintf('%.17g,', value), ',$', '') ']'];
end
end
