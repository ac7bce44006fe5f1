classdef Remote < handle
    % An object of the stand-in for Simulink: a mask, a part of its dialog, or a run's result.
    properties
        key
    end

    methods
        function self = Remote(key)
            self.key = key;
        end

        function reply = subsref(self, index)
            if numel(index) == 1
                reply = ask('get_property', self.key, index.subs);
            else
                reply = ask(index(1).subs, self.key, index(2).subs{:});
            end
        end

        function self = subsasgn(self, index, value)
            ask('set_property', self.key, index.subs, value);
        end
    end
end
